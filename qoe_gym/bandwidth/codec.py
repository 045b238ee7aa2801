"""The bandwidth system's observations, and the actions that stand for an allocation."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qoe_gym.bandwidth.actions import encode_compact, encode_direct
from qoe_gym.bandwidth.config import COEFFICIENT_UNITS, BandwidthConfig
from qoe_gym.bandwidth.problem import BandwidthAllocation, BandwidthProblem
from qoe_gym.kernels.arrays import Bools, Floats, Floats32, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.mos.iqx import average_mos, iqx_mos, solve_log_mos
from qoe_gym.options.config import ActionMode
from qoe_gym.radio.qam import error_free_bits
from qoe_gym.simulation.codec import History, SlotCodec
from qoe_gym.simulation.layout import Layout, from_log, to_log

MAX_PREVIOUS_MOS = 2e4  # the most that an observation can hold
_BANDWIDTH_UNIT_HZ = 30e6
_LOSS_UNIT = 0.1
_FEATURES = (
    *("snr", "b0", "b1", "b2", "b3", "previous_mos"),
    *("safe_bits", "even_mos", "need", "need_ahead"),
    *("fade", "average_loss", "average_mos"),  # only with memory
)
_FADE, _AVERAGE_LOSS = _FEATURES.index("fade"), _FEATURES.index("average_loss")


class LinkHistory(History):
    """Adds the rate sent that carries over, and the fading gain in each user's report."""

    carried_sent_bps: Floats
    reported_fading: Floats


def problem_of(
    config: BandwidthConfig,
    snr: Floats,
    coefficients: Floats,
    previous_mos: Floats,
    bandwidth_hz: float,
) -> BandwidthProblem:
    return BandwidthProblem(
        snr=snr,
        coefficients=coefficients,
        request_bits=config.request_bits,
        packet_bits=config.packet_bits,
        bandwidth_hz=bandwidth_hz,
        objective=config.objective,
        previous_mos=previous_mos if config.objective == "degradation" else None,
        spread_weight=config.spread_weight,
        full_bandwidth_hz=config.max_bandwidth_hz,
        clip_mos=config.clip_mos,
    )


class BandwidthCodec(SlotCodec):
    """Both action modes observe the same, since a few numbers are a user's whole state."""

    config: BandwidthConfig

    def __init__(self, config: BandwidthConfig, mode: ActionMode) -> None:
        self._names = _FEATURES if config.has_memory else _FEATURES[:_FADE]
        actions = Layout(config.n_users, ("bandwidth_share", "bits_per_symbol"))
        super().__init__(config, mode, self._names, ("bandwidth", "load"), actions)
        self._coefficients = config.user_coefficients()
        self._coefficient_features = np.arcsinh(self._coefficients / COEFFICIENT_UNITS)

    def features(self, simulator: Any) -> tuple[Floats, Floats]:
        population = simulator.population
        users = np.empty((simulator.n_cells, self.config.n_users, len(self._names)))
        shared = np.empty((simulator.n_cells, 2))
        users[:, :, 0] = to_log(simulator.reported_snr)
        _describe_slot(
            simulator.spectrum.total_hz, population.active, simulator.safe_bits,
            simulator.previous_mos, self._coefficients, self._coefficient_features,
            self.config.request_bits, users, shared,
        )  # fmt: skip
        if self._has_memory:
            _describe_past(
                simulator.channel.reported_fading, simulator.average_sent_bps,
                population.average_bps, population.weight, self._coefficients,
                self.config.request_bits, users,
            )  # fmt: skip
        return users, shared

    def read_problem(self, users: Floats, shared: Floats) -> BandwidthProblem:
        return problem_of(
            self.config,
            from_log(users[:, 0]),
            np.sinh(users[:, 1:5]) * COEFFICIENT_UNITS,
            np.expm1(users[:, 5]),
            _BANDWIDTH_UNIT_HZ * math.exp(shared[0]),
        )

    def read(self, observation: NDArray[Any]) -> tuple[BandwidthProblem, History]:
        problem, history = super().read(observation)
        if not self._has_memory:
            return problem, history
        blocks = self.layout.split(np.asarray(observation, np.float64))[0][history.users]
        links = LinkHistory(*history)
        delivered_share = np.maximum(1.0 - _LOSS_UNIT * blocks[:, _AVERAGE_LOSS], 1e-6)
        links.carried_sent_bps = history.carried_bps / delivered_share
        links.reported_fading = 10.0 ** blocks[:, _FADE]
        return problem, links

    def encode(
        self, problem: BandwidthProblem, allocation: BandwidthAllocation, users: Ints
    ) -> Floats:
        action = np.full((self.config.n_users, 2), -1.0)
        bandwidth_hz, bits = np.asarray(allocation.bandwidth_hz), allocation.bits_per_symbol
        if self.mode == "direct":
            limits = problem.min_bits_per_symbol, problem.max_bits_per_symbol
            action[users] = encode_direct(bandwidth_hz / problem.bandwidth_hz, bits, *limits)
        else:
            reports = problem.snr * 10.0 ** (self.config.link_margin_db / 10.0)
            safe_bits = np.array([error_free_bits(snr) for snr in reports])
            action[users] = encode_compact(bandwidth_hz, bits - safe_bits)
        return action.ravel()


@kernel
def _describe_slot(
    total_hz: Floats,
    active: Bools,
    safe_bits: Floats,
    previous_mos: Floats,
    coefficients: Floats,
    coefficient_features: Floats,
    request_bits: float,
    users: Floats,
    shared: Floats,
) -> None:
    """`need` is the share of the band on which a user's error-free link gives MOS 5.

    `need_ahead` adds up the smaller needs of the others, and so ranks the users: the mean MOS is
    not concave, and its optimum serves one of two nearly equal users and not the other.
    """
    n_users = active.shape[1]
    need = np.empty(n_users)
    for cell in range(active.shape[0]):
        n_active = 0
        for user in range(n_users):
            n_active += active[cell, user]
        shared[cell, 0] = math.log(total_hz[cell] / _BANDWIDTH_UNIT_HZ)
        shared[cell, 1] = math.log(n_active / 4.0)
        for user in range(n_users):
            b, features = coefficients[user], users[cell, user]
            full_bps = total_hz[cell] * safe_bits[cell, user]
            top_bps = solve_log_mos(b[0], -b[2] * request_bits, b[3], math.log(5.0))
            need[user] = top_bps / (full_bps + 1e-9) if active[cell, user] else math.inf
            for index in range(4):
                features[1 + index] = coefficient_features[user, index]
            features[5] = math.log1p(previous_mos[cell, user])
            features[6] = (safe_bits[cell, user] - 10.0) / 2.0
            features[7] = min(iqx_mos(b, request_bits, full_bps / n_active, 0.0), 9.0) / 2.0 - 1.5
            features[8] = min(need[user], 2.0)
        for user in range(n_users):
            ahead = 0.0
            for other in range(n_users):
                tied_earlier = need[other] == need[user] and other < user
                ahead += need[other] if need[other] < need[user] or tied_earlier else 0.0
            users[cell, user, 9] = min(ahead, 2.0)


@kernel
def _describe_past(
    reported_fading: Floats32,
    average_sent_bps: Floats,
    average_bps: Floats,
    weight: Floats,
    coefficients: Floats,
    request_bits: float,
    users: Floats,
) -> None:
    for cell in range(users.shape[0]):
        for user in range(users.shape[1]):
            sent_bps = average_sent_bps[cell, user] if weight[cell, user] < 1.0 else 0.0
            delivered_bps, features = average_bps[cell, user], users[cell, user]
            mos = average_mos(coefficients[user], request_bits, sent_bps, delivered_bps)
            loss = 1.0 - delivered_bps / sent_bps if sent_bps > 0.0 else 0.0
            features[_FADE] = math.log10(max(reported_fading[cell, user, 0], 1e-10))
            features[_AVERAGE_LOSS] = loss / _LOSS_UNIT
            features[_AVERAGE_LOSS + 1] = min(mos, 9.0) / 2.0 - 1.5
