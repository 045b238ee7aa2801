"""A score that no allocation exceeds, for each objective.

Cut the bandwidth into G cells. Rounded down to whole cells, any allocation holds at most G, and a
user with g of them has less than g + 1 cells of bandwidth. Crediting it with the optimistic MOS of
g + 1 cells gives a finite problem that contains the true one, and that problem is solved exactly.
"""

import numpy as np

from qoe_gym.bandwidth.problem import SLACK, BandwidthProblem
from qoe_gym.baselines.bandwidth.curves import Curves
from qoe_gym.baselines.bandwidth.knapsack import best_split, picked
from qoe_gym.baselines.bandwidth.split import (
    closeness,
    coarse_cells,
    common_change,
    fine_cells,
    trial_changes,
)
from qoe_gym.kernels.arrays import Floats

_ROUNDING = 1e-9


def upper_bound(problem: BandwidthProblem) -> float:
    curves = Curves.optimistic(problem)
    cells = (fine_cells if problem.objective == "mean" else coarse_cells)(problem.n_users)
    table = curves.table(problem.bandwidth_hz * (1 + SLACK) / cells, cells + 1)[:, 1:].copy()
    bound = float(picked(table, best_split(table, cells)).mean())
    if problem.objective != "mean":
        bound = _spread_bound(problem, curves, table, bound)
    rounding = _ROUNDING * (abs(bound) + float(problem.reference_mos.max()))
    return min(bound + rounding, curves.highest_mos)


def _spread_bound(
    problem: BandwidthProblem, curves: Curves, table: Floats, highest_mean: float
) -> float:
    """A bound on μ - cσ.

    Let δ be the mean change from the reference, and D(t) the least possible mean of
    (MOS - reference - t)². Then σ² >= D(t) - (δ - t)² for every t, which limits the score at
    each δ. Below the δ at which the scan starts, μ itself is the limit.
    """
    reference = problem.reference_mos
    highest_change = highest_mean - reference.mean()
    start = min(common_change(problem, curves), highest_change)
    targets = trial_changes(problem, start, table, 20)
    distances = np.empty(targets.size)
    for index, change in enumerate(targets):
        aim = reference + change
        utilities = closeness(table, aim)
        shortfall = -picked(utilities, best_split(utilities, table.shape[1] - 1))
        distances[index] = (shortfall + np.maximum(curves.lowest_mos - aim, 0.0) ** 2).mean()
    edges = start + np.expm1(np.linspace(0.0, np.log1p(highest_change - start), 1024))
    squares = (edges - targets[:, None]) ** 2
    farthest = np.maximum(squares[:, 1:], squares[:, :-1])
    variance = (distances[:, None] * (1 - 1e-12) - farthest).max(axis=0).clip(min=0.0)
    scores = edges[1:] - problem.spread_weight * np.sqrt(variance)
    return float(reference.mean() + max(start, scores.max()))
