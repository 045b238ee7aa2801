"""RA+BA: plan rates against the Shannon limit, then come as near as error-free links allow."""

import numpy as np

from qoe_gym.bandwidth.problem import BandwidthAllocation, BandwidthProblem
from qoe_gym.baselines.bandwidth.curves import Curves
from qoe_gym.baselines.bandwidth.split import split_bandwidth
from qoe_gym.kernels.arrays import Floats
from qoe_gym.radio.qam import error_free_bits


def solve(problem: BandwidthProblem) -> BandwidthAllocation:
    return allocate_bandwidth(problem, allocate_rates(problem))


def allocate_rates(problem: BandwidthProblem) -> Floats:
    """RA (eqs. 17 to 19): the best rates in bit/s if links ran at the Shannon limit, error-free."""
    bits = problem.max_bits_per_symbol
    curves = Curves.of(problem, bits[:, None], np.zeros((problem.n_users, 1)))
    return bits * split_bandwidth(problem, curves)


def allocate_bandwidth(problem: BandwidthProblem, rate_bps: Floats) -> BandwidthAllocation:
    """BA (eqs. 28 to 31): the error-free rates nearest to `rate_bps`, in closed form."""
    bits = np.array([error_free_bits(snr) for snr in problem.snr])
    served = np.flatnonzero((rate_bps > 0) & (bits > 1e-100))
    bandwidth_hz = np.zeros(problem.n_users)
    needed_hz = rate_bps[served] / bits[served]
    if served.size and needed_hz.sum() <= problem.bandwidth_hz:
        # Eq. 29 spends all the bandwidth, so the rates are met with fewer bits per symbol.
        used = needed_hz.sum() / problem.bandwidth_hz
        lowered = np.maximum(bits * used, problem.min_bits_per_symbol)
        bandwidth_hz[served] = rate_bps[served] / lowered[served]
        return BandwidthAllocation(bandwidth_hz, lowered)
    # Each rate falls short by price / k. Users whom that takes below zero get nothing.
    while served.size:
        cost = bits[served] ** -2.0
        burden = cost / cost.sum()
        share_hz = (needed_hz - needed_hz.sum() * burden) + problem.bandwidth_hz * burden
        if share_hz.min() > 0:
            bandwidth_hz[served] = share_hz * (problem.bandwidth_hz / share_hz.sum())
            break
        served, needed_hz = served[share_hz > 0], needed_hz[share_hz > 0]
    return BandwidthAllocation(bandwidth_hz, bits)
