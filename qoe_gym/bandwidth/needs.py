"""What each user could use of the band, and what it gets if the smallest needs are met first."""

import math

import numpy as np

from qoe_gym.kernels.arrays import Bools, Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.mos.iqx import iqx_mos, solve_log_mos


def useful_rates_bps(coefficients: Floats, request_bits: float) -> Floats:
    """The rate for MOS 5, or that at which delay costs a quarter neper: the better buy."""
    useful_bps = np.empty(len(coefficients))
    for user, b in enumerate(coefficients):
        delay_bps = -b[2] * request_bits
        top_bps = solve_log_mos(b[0], delay_bps, b[3], math.log(5.0))
        rates = np.clip([4.0 * delay_bps, top_bps], 1.0, 1e15)
        mos = np.minimum([iqx_mos(b, request_bits, rate, 0.0) for rate in rates], 5.0)
        useful_bps[user] = rates[np.argmax((mos - 1.0) / rates)]
    return useful_bps


@kernel
def fit_needs(
    cells: Ints,
    useful_bps: Floats,
    steady_bits: Floats,
    total_hz: Floats,
    active: Bools,
    need: Floats,
    fit: Floats,
) -> None:
    """Fill `need` and `fit`, as shares of the band. A cell's `fit` adds up to 1."""
    for cell in cells:
        needs, total = need[cell], 0.0
        for user in range(needs.size):
            needs[user] = useful_bps[user] / (total_hz[cell] * steady_bits[cell, user] + 1e-9)
        for user in range(needs.size):
            left = 1.0
            for other in range(needs.size):
                first = needs[other] < needs[user] or (needs[other] == needs[user] and other < user)
                left -= needs[other] if first and active[cell, other] else 0.0
            fit[cell, user] = min(max(left, 0.0), needs[user]) * active[cell, user]
            total += fit[cell, user]
        for user in range(needs.size):
            fit[cell, user] /= total


@kernel
def fitted_rates_bps(fit: Floats, steady_bits: Floats, total_hz: Floats) -> Floats:
    rate_bps = np.empty(fit.shape)
    for cell in range(len(fit)):
        for user in range(fit.shape[1]):
            rate_bps[cell, user] = fit[cell, user] * steady_bits[cell, user] * total_hz[cell]
    return rate_bps


@kernel
def mean_lossless_mos(
    coefficients: Floats, request_bits: float, rate_bps: Floats, active: Bools
) -> Floats:
    """Each cell's mean MOS, within [1, 5], if no packet is lost."""
    mean = np.empty(len(active))
    for cell in range(len(active)):
        total, count = 0.0, 0
        for user in range(active.shape[1]):
            if active[cell, user]:
                mos = iqx_mos(coefficients[user], request_bits, rate_bps[cell, user], 0.0)
                total, count = total + min(max(mos, 1.0), 5.0), count + 1
        mean[cell] = total / count
    return mean
