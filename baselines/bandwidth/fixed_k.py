"""Fixed k (section IV-B): settle the modulations first, then split the bandwidth, errors and all.

Rates are planned at those modulations, so the least-squares step of eq. 32 meets them exactly.
"""

import numpy as np

from qoe_gym.bandwidth.problem import BandwidthAllocation, BandwidthProblem
from qoe_gym.baselines.bandwidth.curves import Curves, packet_error_rates
from qoe_gym.baselines.bandwidth.split import split_bandwidth
from qoe_gym.baselines.constants import Constant
from qoe_gym.kernels.arrays import Floats, checked_number

_TOLERATED_LOSS = 0.01
CONSTANTS = {
    "bits_per_symbol": Constant(None, "one k for all, in place of `tolerated_loss`", (1, 64)),
    "tolerated_loss": Constant(
        _TOLERATED_LOSS,
        "each user has the largest whole k that loses at most this share of packets",
        (0, 1),
        (1e-8, 0.5),
        True,
    ),
}


def solve(
    problem: BandwidthProblem,
    bits_per_symbol: float | None = None,
    tolerated_loss: float = _TOLERATED_LOSS,
) -> BandwidthAllocation:
    """The paper names no k: by default, each user's largest whole k that loses at most 1%."""
    if bits_per_symbol is None:
        CONSTANTS["tolerated_loss"].checked("tolerated_loss", tolerated_loss)
        bits = _largest_whole_bits(problem, tolerated_loss)
    else:
        bits = np.full(problem.n_users, checked_number("bits_per_symbol", bits_per_symbol))
    bits = bits.clip(problem.min_bits_per_symbol, problem.max_bits_per_symbol)
    return BandwidthAllocation(split_bandwidth(problem, Curves.of(problem, bits[:, None])), bits)


def _largest_whole_bits(problem: BandwidthProblem, tolerated_loss: float) -> Floats:
    whole = np.tile(np.arange(1.0, problem.max_bits_per_symbol.max() + 1), (problem.n_users, 1))
    loss = packet_error_rates(problem.snr, whole, problem.packet_bits)
    return (loss <= tolerated_loss).sum(axis=1).astype(np.float64)
