"""Fixed k (section IV-B): settle the modulations first, then split the bandwidth, errors and all.

Rates are planned at those modulations, so the least-squares step of eq. 32 meets them exactly.
"""

import numpy as np

from qoe_gym.bandwidth.problem import BandwidthAllocation, BandwidthProblem
from qoe_gym.baselines.bandwidth.curves import Curves, packet_error_rates
from qoe_gym.baselines.bandwidth.split import split_bandwidth
from qoe_gym.core.arrays import Floats, checked_number

_TOLERATED_LOSS = 0.01


def solve(problem: BandwidthProblem, bits_per_symbol: float | None = None) -> BandwidthAllocation:
    """The paper names no k: by default, each user's largest whole k that loses at most 1%."""
    if bits_per_symbol is None:
        bits = _largest_whole_bits(problem)
    else:
        bits = np.full(problem.n_users, checked_number("bits_per_symbol", bits_per_symbol))
    bits = bits.clip(problem.min_bits_per_symbol, problem.max_bits_per_symbol)
    return BandwidthAllocation(split_bandwidth(problem, Curves.of(problem, bits[:, None])), bits)


def _largest_whole_bits(problem: BandwidthProblem) -> Floats:
    whole = np.tile(np.arange(1.0, problem.max_bits_per_symbol.max() + 1), (problem.n_users, 1))
    loss = packet_error_rates(problem.snr, whole, problem.packet_bits)
    return (loss <= _TOLERATED_LOSS).sum(axis=1).astype(np.float64)
