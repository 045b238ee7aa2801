"""The gradient scheduler: each hertz goes where it adds the most to the MOS of an average rate.

The classical rule ranks users by marginal MOS times rate. Here that slope is zero below MOS 1 and
above 5 and rises in between for a file user, so the gain is taken over the whole step, and the
best split is found by dynamic programming. Each k is charged the packet errors that are to be
expected given the age of the report.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import j0

from qoe_gym.bandwidth.codec import LinkHistory
from qoe_gym.bandwidth.config import BandwidthConfig
from qoe_gym.bandwidth.problem import BandwidthAllocation, BandwidthProblem
from qoe_gym.baselines.bandwidth.knapsack import best_split, picked
from qoe_gym.baselines.constants import Constant
from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.mos.iqx import MAX_LOG_MOS, mos_limits
from qoe_gym.radio.fading import LIGHT_MPS
from qoe_gym.radio.qam import ERROR_FREE_MARGIN, bits_at_margin, packet_error_rate
from qoe_gym.simulation.codec import History

_MODULATIONS = 16
_RISKIEST_MARGIN = 16.0
# Quadrature over the report's error, in standard deviations.
_NODES = np.linspace(-4.2, 3.0, 19)
_NODE_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()
_LEAST_SPREAD = 0.1


@dataclass(frozen=True)
class Tuning:
    horizon_steps: float = 1.0
    headroom: float = 0.5
    patience: float = 0.25
    curvature: float = 0.5
    caution: float = 1.0


CONSTANTS = {
    "horizon_steps": Constant(
        Tuning.horizon_steps,
        "judge a rate as if it were kept up for this long",
        (0.1, 100),
        (0.5, 3),
        True,
    ),
    "headroom": Constant(
        Tuning.headroom, "worth of a neper of MOS above 5: a reserve for a drop", (0, 100), (0, 1)
    ),
    "patience": Constant(
        Tuning.patience, "discounts a newcomer's gain, which fades faster", (0, 10), (0, 1)
    ),
    "curvature": Constant(
        Tuning.curvature, "MOS's power; below 1 favours who is behind", (0.01, 10), (0.2, 1.5)
    ),
    "caution": Constant(Tuning.caution, "scales the report's error", (0, 10), (0.7, 1.3)),
}


def schedule(
    config: BandwidthConfig, tuning: Tuning, problem: BandwidthProblem, history: History
) -> BandwidthAllocation:
    assert isinstance(history, LinkHistory)
    bits, loss = candidates(config, tuning, problem, history.reported_fading)
    cells = min(max(12 * problem.n_users, 96), 1024)
    weight = 1.0 - (1.0 - history.weight) ** tuning.horizon_steps
    kept = (1.0 - weight) / np.maximum(1.0 - history.weight, 1e-12)
    log_mos, choice = _log_mos_after(
        problem.coefficients, problem.request_bits, kept * history.carried_sent_bps,
        kept * history.carried_bps, weight * problem.bandwidth_hz / cells, cells, bits, loss,
    )  # fmt: skip
    lowest, highest = mos_limits(problem.clip_mos)
    mos = np.exp(log_mos).clip(lowest, highest)
    unseen = tuning.headroom * np.maximum(log_mos - math.log(highest), 0.0)
    if problem.objective == "mean":
        worth = 5.0 * (mos / 5.0) ** tuning.curvature + unseen
        split = best_split(worth * history.weight[:, None] ** -tuning.patience, cells)
    else:
        split = _balanced_split(problem, mos, unseen)
    return BandwidthAllocation(
        split.astype(np.float64) * (problem.bandwidth_hz / cells),
        picked(bits, picked(choice, split)),
    )


def _balanced_split(problem: BandwidthProblem, mos: Floats, unseen: Floats) -> Ints:
    """Climb μ - cσ from the equal split, with σ replaced by a quadratic that touches it."""
    cells = mos.shape[1] - 1
    change = mos - problem.reference_mos[:, None]
    split = np.full(problem.n_users, cells // problem.n_users)
    for _ in range(6):
        reached = picked(change, split)
        spread = max(reached.std(), _LEAST_SPREAD)
        penalty = problem.spread_weight * (change - reached.mean()) ** 2 / (2 * spread)
        split = best_split(mos + unseen - penalty, cells)
    return split


def candidates(
    config: BandwidthConfig, tuning: Tuning, problem: BandwidthProblem, fading: Floats
) -> tuple[Floats, Floats]:
    """Candidate k for each user, and the packet error rate to expect of each.

    Given the report h, the true channel is ρh plus complex Gaussian noise of power 1 - ρ².
    """
    doppler_hz = config.speed_mps * config.carrier_hz / LIGHT_MPS
    age_s = 0.0 if config.fading == "none" else config.report_delay_s
    correlation = j0(2 * np.pi * doppler_hz * age_s)
    deviation = tuning.caution * math.sqrt((1 - correlation**2) / 2)
    mean_snr = problem.snr * 10 ** (config.link_margin_db / 10) / fading
    in_phase = abs(correlation) * np.sqrt(fading)[:, None] + deviation * _NODES
    snr = mean_snr[:, None] * (in_phase**2 + deviation**2)
    return _expected_losses(snr, _NODE_WEIGHTS, problem.max_bits_per_symbol, problem.packet_bits)


@kernel
def _expected_losses(
    snr: Floats, chances: Floats, highest_bits: Floats, packet_bits: float
) -> tuple[Floats, Floats]:
    bits, loss = np.empty((len(snr), _MODULATIONS)), np.empty((len(snr), _MODULATIONS))
    for user in range(len(snr)):
        worst, typical = math.inf, 0.0
        for node in range(chances.size):
            worst = min(worst, snr[user, node])
            typical += chances[node] * snr[user, node]
        highest = min(bits_at_margin(typical, _RISKIEST_MARGIN), highest_bits[user])
        lowest = min(bits_at_margin(worst, ERROR_FREE_MARGIN), highest)
        lowest = max(lowest, min(1.0, highest_bits[user]))
        for j in range(_MODULATIONS):
            bits[user, j] = lowest + max(highest - lowest, 0.0) * j / (_MODULATIONS - 1)
            loss[user, j] = 0.0
            for node in range(chances.size):
                errors = packet_error_rate(snr[user, node], bits[user, j], packet_bits)
                loss[user, j] += chances[node] * errors
    return bits, loss


@kernel
def _log_mos_after(
    coefficients: Floats,
    request_bits: float,
    carried_sent_bps: Floats,
    carried_bps: Floats,
    weighted_cell_hz: Floats,
    cells: int,
    bits: Floats,
    loss: Floats,
) -> tuple[Floats, Ints]:
    """The best ln MOS `[user, g]` of the averages after a step with g cells, and its k's index."""
    log_mos, choice = np.empty((len(bits), cells + 1)), np.empty((len(bits), cells + 1), np.int64)
    for user in range(len(bits)):
        b = coefficients[user]
        for g in range(cells + 1):
            best, best_j = -math.inf, 0
            for j in range(bits.shape[1]):
                # A user with no bandwidth gets the k for a sliver of it, which is well defined.
                added_bps = max(g, 1e-6) * weighted_cell_hz[user] * bits[user, j]
                sent = carried_sent_bps[user] + added_bps
                delivered = carried_bps[user] + added_bps * (1.0 - loss[user, j])
                value = b[1] * (1.0 - delivered / sent) + b[2] * request_bits / delivered
                if delivered > 0.0 and value + b[3] * sent > best:
                    best, best_j = value + b[3] * sent, j
            starved = g == 0 and carried_bps[user] <= 0.0
            log_mos[user, g] = -math.inf if starved else min(b[0] + best, MAX_LOG_MOS)
            choice[user, g] = best_j
    return log_mos, choice
