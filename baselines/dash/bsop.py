"""BSOP, the base station's optimum in one slot, and the dual bound that certifies it."""

import math

import numpy as np

from qoe_gym.dash.optimum import new_workspace, solve_slot
from qoe_gym.dash.problem import SlotAllocation, SlotProblem
from qoe_gym.kernels.arrays import Floats
from qoe_gym.kernels.jit import kernel


def solve(problem: SlotProblem) -> SlotAllocation:
    """The optimum of eqs. 13 to 15 for the problem's weights."""
    share, power_w, _ = _allocate(problem.snr_per_watt, problem.weight, problem.power_w)
    return SlotAllocation(share, power_w)


def upper_bound(problem: SlotProblem) -> float:
    """The Lagrangian dual at the optimal power price. The problem is convex, so it is tight."""
    _, _, level = _allocate(problem.snr_per_watt, problem.weight, problem.power_w)
    weight = problem.weight[:, None]
    first_watt = weight * problem.snr_per_watt
    nats = problem.power_w * first_watt.max()  # ln(1 + x) ≤ x: the tighter one at a tiny SNR.
    if level > 0:
        snr = np.maximum(first_watt * level - 1, 0)
        net_gain = weight * (np.log1p(snr) - snr / (1 + snr))
        nats = min(nats, net_gain.max(axis=0).sum() + problem.power_w / level)
    return float(nats * problem.subcarrier_hz / math.log(2) * (1 + 1e-12))


@kernel
def _allocate(
    snr_per_watt: Floats, weight: Floats, budget_w: float
) -> tuple[Floats, Floats, float]:
    n_users, n_subcarriers = snr_per_watt.shape
    share, power_w = np.zeros((n_users, n_subcarriers)), np.zeros((n_users, n_subcarriers))
    largest = 0.0
    for w in weight:
        largest = max(largest, w)
    scaled = np.zeros(n_users)
    for user in range(n_users):
        if weight[user] > 1e-100 * largest:
            scaled[user] = weight[user] / largest
    table, owner, sides = new_workspace(n_users, n_subcarriers)
    level = solve_slot(snr_per_watt, scaled, budget_w, 0.0, table, owner, sides)
    spent_w = 0.0
    for index in range(2):
        side = sides[index]
        for s in range(n_subcarriers if side.time_share > 0.0 else 0):
            user = owner[index, s]
            if user >= 0:
                # Positive even where rounding has eaten the difference; it is scaled below.
                burst_w = max(scaled[user] * side.level - table[0, user, s], 1e-12 * budget_w)
                share[user, s] += side.time_share
                power_w[user, s] += side.time_share * burst_w
                spent_w += side.time_share * burst_w
    if spent_w == 0.0:
        return share, power_w, 0.0
    for user in range(n_users):
        for s in range(n_subcarriers):
            power_w[user, s] *= budget_w / spent_w
    return share, power_w, level / largest
