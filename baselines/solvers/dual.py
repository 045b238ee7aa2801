"""The Lagrangian dual of choosing owners and powers together.

Each user's rate has a price μ_k and each constraint a price λ_m. A subchannel then goes to the
user with the largest surplus, max over x of μ_k ln(1 + gain x) − c_n x, where c = λ @ load. The
dual function is an upper bound at any prices. To minimise it, each maximum is softened by a
temperature that falls as Newton's method proceeds.
"""

import math
from typing import NamedTuple

import numpy as np

from qoe_gym.baselines.solvers.cholesky import solve_positive_definite
from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.simulation.subchannels import RELATIVE_SLACK

COOLING = 0.2
# A choice this many temperatures below the best has no weight.
NEGLIGIBLE = 16.0
MAX_STEPS_PER_TEMPERATURE = 60
EXACT = 1e-100
_MANY_RIVALS = 8


class Utility(NamedTuple):
    """Per user, the larger of `floor` and `slope * ln(offset + min(nats, cap)) + intercept`."""

    slope: Floats
    offset: Floats
    cap: Floats
    intercept: Floats
    floor: Floats


class Demand(NamedTuple):
    """The logarithm of an α-fair mean of `(offset + nats) / amount`, with `exponent` 1 − 1/α.

    At exponent 1 that is the lowest of these ratios.
    """

    amount: Floats
    offset: Floats
    exponent: float


class Market(NamedTuple):
    """A slot whose users all have some gain, and what is maximised in it.

    That is `demand`, or the sum of `utility` if the demand is empty. `owner` fixes the assignment
    unless it is empty.
    """

    gain: Floats
    log_gain: Floats
    load: Floats
    utility: Utility
    demand: Demand
    owner: Ints


@kernel
def surplus(level: float, log_snr: float, inverse_gain: float) -> float:
    """max over x ≥ 0 of level ln(1 + gain x) − x, given ln(level × gain) and 1 / gain."""
    if log_snr > 1e-3:
        return level * (log_snr - 1.0) + inverse_gain
    return level * log_snr**2 * (0.5 - log_snr / 6 + log_snr**2 / 24) if log_snr > 0.0 else 0.0


@kernel
def _demand_terms(demand: Demand, prices: Floats, gradient: Floats, hessian: Floats) -> float:
    """The most that the users gain together by buying rate at these prices."""
    amount, offset, exponent = demand
    wanted = np.empty(len(amount))
    value, total = -1.0, 0.0
    for k in range(len(amount)):
        wanted[k] = (prices[k] * amount[k]) ** exponent
        total += wanted[k]
    for k in range(len(amount)):
        wanted[k] /= total * prices[k]
        value += prices[k] * offset[k]
        gradient[k] += offset[k] - wanted[k]
        hessian[k, k] += (1.0 - exponent) * wanted[k] / prices[k]
        row, own = hessian[k], exponent * wanted[k]
        for j in range(k + 1):
            row[j] += own * wanted[j]
    return value - math.log(total) / exponent


@kernel
def _utility_terms(
    utility: Utility, prices: Floats, temperature: float, gradient: Floats, hessian: Floats
) -> float:
    """The most that the users each gain by buying rate at these prices."""
    slope, offset, cap, intercept, floor = utility
    value = 0.0
    for k in range(len(slope)):
        wanted = slope[k] / prices[k] - offset[k]
        nats = min(max(wanted, 0.0), cap[k])
        served = slope[k] * math.log(offset[k] + nats) + intercept[k] - prices[k] * nats
        other = math.exp(-abs(served - floor[k]) / temperature)
        value += max(served, floor[k]) + temperature * math.log1p(other)
        weight = (1.0 if served > floor[k] else other) / (1.0 + other)
        gradient[k] -= weight * nats
        hessian[k, k] += weight * (1.0 - weight) * nats**2 / temperature
        if nats == wanted:
            hessian[k, k] += weight * slope[k] / prices[k] ** 2
    return value


@kernel
def _subchannel_terms(
    market: Market, prices: Floats, temperature: float, gradient: Floats, hessian: Floats
) -> float:
    """The constraints' worth plus every subchannel's surplus."""
    gain, log_gain, load, _, _, owner = market
    n_users, n_limits = len(gain), len(load)
    log_price, weight = np.empty(n_users), np.empty(n_users)
    nats, power = np.empty(n_users), np.empty(n_users)
    rivals = np.empty(n_users, np.int64)
    for k in range(n_users):
        log_price[k] = math.log(prices[k])
    value = 0.0
    for m in range(n_limits):
        value += prices[n_users + m] * (1.0 + RELATIVE_SLACK)
        gradient[n_users + m] += 1.0 + RELATIVE_SLACK
    cost = log_cost = 0.0
    for n in range(gain.shape[1]):
        if n == 0 or n_limits > 1:
            cost = 0.0
            for m in range(n_limits):
                cost += prices[n_users + m] * load[m, n]
            log_cost = math.log(cost)
        low, high = (max(owner[n], 0), owner[n] + 1) if len(owner) else (0, n_users)
        best = 0.0
        for k in range(low, high):
            nats[k] = log_price[k] + log_gain[k, n] - log_cost
            weight[k] = surplus(prices[k], nats[k], cost / gain[k, n])
            best = max(best, weight[k])
        count, total = 0, 0.0
        for k in range(low, high):
            behind = (best - weight[k]) / temperature
            weight[k] = 0.0  # It stays so for all but the rivals.
            if behind < NEGLIGIBLE:
                softened = math.exp(-behind) if behind > 0.0 else 1.0
                total += softened
                if nats[k] > 0.0:
                    weight[k], rivals[count] = softened, k
                    count += 1
        value += best + (temperature * math.log(total) if total > 1.0 else 0.0)
        mean_power, idle = 0.0, 1.0
        for i in range(count):
            k = rivals[i]
            weight[k] /= total
            power[k] = prices[k] / cost - 1.0 / gain[k, n]
            mean_power += weight[k] * power[k]
            idle -= weight[k]
        curvature = max(idle, 0.0) * mean_power**2 / temperature
        for i in range(count):
            k = rivals[i]
            carried, excess = weight[k] * nats[k], power[k] - mean_power
            gradient[k] += carried
            hessian[k, k] += weight[k] / prices[k]
            hessian[k, k] += carried * nats[k] * (1.0 - weight[k]) / temperature
            if i >= _MANY_RIVALS and 4 * i > k:  # A loop over all users vectorises.
                row = hessian[k]
                for j in range(k):
                    row[j] -= carried * weight[j] * nats[j] / temperature
            else:
                for j in range(i):
                    rival = rivals[j]
                    hessian[k, rival] -= carried * weight[rival] * nats[rival] / temperature
            mixed = weight[k] / cost + carried * excess / temperature
            for m in range(n_limits):
                hessian[n_users + m, k] -= mixed * load[m, n]
            curvature += weight[k] * (prices[k] / cost**2 + excess**2 / temperature)
        for m in range(n_limits):
            gradient[n_users + m] -= mean_power * load[m, n]
            for j in range(m + 1):
                hessian[n_users + m, n_users + j] += curvature * load[m, n] * load[j, n]
    return value


@kernel
def soft_dual(
    market: Market, prices: Floats, temperature: float, gradient: Floats, hessian: Floats
) -> float:
    """The softened dual function. Fills its gradient and its Hessian's lower triangle."""
    value = 0.0
    for i in range(len(prices)):  # A barrier keeps the prices positive.
        value -= temperature * math.log(prices[i])
        gradient[i] = -temperature / prices[i]
        for j in range(i):
            hessian[i, j] = 0.0
        hessian[i, i] = temperature / prices[i] ** 2
    if len(market.demand.amount):
        value += _demand_terms(market.demand, prices, gradient, hessian)
    else:
        value += _utility_terms(market.utility, prices, temperature, gradient, hessian)
    return value + _subchannel_terms(market, prices, temperature, gradient, hessian)


@kernel
def lower_prices(market: Market, prices: Floats, temperature: float, coldest: float) -> float:
    """Move `prices` (μ, then λ) towards the dual's minimum and return the exact dual there."""
    size = len(prices)
    gradient, hessian = np.empty(size), np.empty((size, size))
    step, trial = np.empty(size), np.empty(size)
    while temperature >= coldest:
        value = soft_dual(market, prices, temperature, gradient, hessian)
        length = 1.0
        for _ in range(MAX_STEPS_PER_TEMPERATURE):
            for i in range(size):
                step[i] = -gradient[i]
            solve_positive_definite(hessian, step)
            decrement, length = 0.0, min(1.0, 4.0 * length)
            for i in range(size):
                decrement -= gradient[i] * step[i]
                if step[i] < 0.0:
                    length = min(length, -0.8 * prices[i] / step[i])
            if not decrement > 0.1 * temperature:
                break
            while length > 1e-15:
                for i in range(size):
                    trial[i] = prices[i] + length * step[i]
                trial_value = soft_dual(market, trial, temperature, gradient, hessian)
                if trial_value <= value - 0.05 * length * decrement:
                    break
                length *= 0.4
            else:
                break
            value = trial_value
            for i in range(size):
                prices[i] = trial[i]
        temperature *= COOLING
    return soft_dual(market, prices, EXACT, gradient, hessian)
