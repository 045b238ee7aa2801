"""The barrier function of both papers and its Newton step, in time linear in the subchannels.

A point is x[0..N), each subchannel's share of the power budget, followed by the level y. User k
carries g_k = Σ ln(1 + gain_n x_n) nats and has the utility u_k = slope ln g_k + intercept_k. With
the constraints `load @ x <= 1`, the barrier function is −Σ ln x_n − Σ ln(1 − load_m x) plus

    −t ln(1 + y) − ln y − w Σ ln(u_k − y)    for the lowest utility (Lin and Wang, eq. 17), or
    −t Σ u_k                                 for the sum (Dai and Wang, eq. 13).

Lin and Wang have w = 1. Any w > 0 leads to the same optimum, but with a small one the iterates are
pressed against the curved constraints and creep along them.
"""

import math
from typing import NamedTuple

import numpy as np

from qoe_gym.baselines.solvers.cholesky import solve_positive_definite
from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel, simd_kernel


class PowerProblem(NamedTuple):
    """Subchannels sorted by user: k holds first[k] to first[k + 1]. Every gain is positive."""

    gain: Floats
    first: Ints
    load: Floats
    slope: float
    intercept: Floats
    max_min: bool
    margin_weight: float


@simd_kernel
def barrier_value(
    problem: PowerProblem, point: Floats, t: float, nats: Floats, slack: Floats
) -> float:
    """The barrier function, infinite outside its domain. Fills `nats[K]` and `slack[M]`."""
    gain, first, load, slope, intercept, max_min, margin_weight = problem
    size = len(gain)
    level = point[size]
    value = 0.0
    for m in range(len(slack)):
        used = 0.0
        for n in range(size):
            used += load[m, n] * point[n]
        slack[m] = 1.0 - used
        if not slack[m] > 0.0:
            return math.inf
        value -= math.log(slack[m])
    shares = 1.0  # One logarithm serves a run of factors.
    for k in range(len(nats)):
        total, growth = 0.0, 0.0
        for n in range(first[k], first[k + 1]):
            if not point[n] > 0.0:
                return math.inf
            shares *= point[n]
            if shares < 1e-150:
                value -= math.log(shares)
                shares = 1.0
            snr = gain[n] * point[n]
            growth += snr * (1.0 + growth)  # Π(1 + snr) − 1, which keeps tiny SNRs exact.
            if growth > 1e100:
                total += math.log1p(growth)
                growth = 0.0
        nats[k] = total + math.log1p(growth)
        utility = slope * math.log(nats[k]) + intercept[k]
        if not max_min:
            value -= t * utility
        elif utility > level > 0.0:
            value -= margin_weight * math.log(utility - level)
        else:
            return math.inf
    if max_min:
        value -= t * math.log1p(level) + math.log(level)
    return value - math.log(shares)


@kernel
def newton_step(
    problem: PowerProblem,
    point: Floats,
    t: float,
    nats: Floats,
    slack: Floats,
    gradient: Floats,
    step: Floats,
) -> float:
    """Fill `gradient` and `step`, and return the squared Newton decrement.

    The Hessian is a diagonal plus one rank-one term for each user and each constraint. The users'
    terms do not overlap, so the matrix inversion lemma removes them all in one pass, and the whole
    step costs O(M² N) for M constraints.
    """
    gain, first, load, slope, intercept, max_min, margin_weight = problem
    size, n_users, n_limits = len(gain), len(nats), len(slack)
    level = point[size]
    # Row m is a constraint's rank-one vector and the last row the negative gradient.
    rows = np.empty((n_limits + 1, size + 1))
    solved = np.empty((n_limits + 1, size + 1))
    marginal, inverse = np.empty(size), np.empty(size)
    shrink, coupling = np.empty(n_users), np.empty(n_users)
    gradient[size] = -t / (1.0 + level) - 1.0 / level if max_min else 0.0
    level_curvature = t / (1.0 + level) ** 2 + 1.0 / level**2
    for k in range(n_users):
        log_slope = slope / nats[k]
        per_margin = 0.0
        if max_min:
            per_margin = 1.0 / (slope * math.log(nats[k]) + intercept[k] - level)
        push, stiffness = margin_weight * per_margin, margin_weight * per_margin**2
        pull = log_slope * (push if max_min else t)
        overlap = 0.0
        for n in range(first[k], first[k + 1]):
            marginal[n] = gain[n] / (1.0 + gain[n] * point[n])
            wall = 1.0 / point[n]
            inverse[n] = 1.0 / (pull * marginal[n] ** 2 + wall**2)
            gradient[n] = -pull * marginal[n] - wall
            overlap += marginal[n] ** 2 * inverse[n]
        rank_one = pull / nats[k] + log_slope**2 * stiffness
        damping = 1.0 / (1.0 + rank_one * overlap)
        shrink[k] = rank_one * damping
        coupling[k] = log_slope * stiffness * damping
        gradient[size] += push
        # The level's Schur complement, in a form that has no cancellation.
        level_curvature += stiffness * (1.0 + overlap * pull / nats[k]) * damping
    for m in range(n_limits):
        per_slack = 1.0 / slack[m]
        for n in range(size):
            rows[m, n] = load[m, n] * per_slack
            gradient[n] += rows[m, n]
        rows[m, size] = 0.0
    for n in range(size + 1):
        rows[n_limits, n] = -gradient[n]

    along = np.empty(n_users)
    for m in range(n_limits + 1):
        level_change = rows[m, size]
        for k in range(n_users):
            product = 0.0
            for n in range(first[k], first[k + 1]):
                product += marginal[n] * inverse[n] * rows[m, n]
            along[k] = product
            level_change += coupling[k] * product
        solved[m, size] = level_change / level_curvature
        for k in range(n_users):
            correction = coupling[k] * solved[m, size] - shrink[k] * along[k]
            for n in range(first[k], first[k + 1]):
                solved[m, n] = inverse[n] * (rows[m, n] + correction * marginal[n])
    return _add_constraints(rows, solved, step)


@simd_kernel
def _add_constraints(rows: Floats, solved: Floats, step: Floats) -> float:
    """The matrix inversion lemma for the constraints' terms, given the solves without them."""
    n_limits = len(rows) - 1
    gram, weights = np.empty((n_limits, n_limits)), np.empty(n_limits)
    for i in range(n_limits + 1):
        for j in range(min(i + 1, n_limits)):
            product = 1.0 if i == j else 0.0
            for n in range(len(step)):
                product += rows[j, n] * solved[i, n]
            if i < n_limits:
                gram[i, j] = product
            else:
                weights[j] = product
    solve_positive_definite(gram, weights)
    decrement = 0.0
    for n in range(len(step)):
        change = solved[n_limits, n]
        for m in range(n_limits):
            change -= weights[m] * solved[m, n]
        step[n] = change
        decrement += rows[n_limits, n] * change
    return decrement
