"""The best split of the bandwidth for given MOS curves, under each of the three objectives."""

from collections.abc import Callable

import numpy as np

from qoe_gym.bandwidth.problem import BandwidthProblem
from qoe_gym.baselines.bandwidth.curves import Curves
from qoe_gym.baselines.bandwidth.knapsack import best_split, best_splits, picked, polish
from qoe_gym.kernels.arrays import Bools, Floats, Ints


def split_bandwidth(problem: BandwidthProblem, curves: Curves) -> Floats:
    """Maximise the mean MOS (eq. 23), or minimise σ/μ (eqs. 24 and 25)."""
    if problem.objective == "mean":
        return _maximise_mean(curves, problem.bandwidth_hz)
    return _minimise_spread(problem, curves)


def fine_cells(n_users: int) -> int:
    """Cells of bandwidth for a programme that is solved once."""
    return min(max(384 * n_users, 3072), 8192)


def coarse_cells(n_users: int) -> int:
    """Cells of bandwidth for a programme that is solved for many targets."""
    return min(max(64 * n_users, 640), 2048)


def common_change(problem: BandwidthProblem, curves: Curves) -> float:
    """The largest t such that every user can have a MOS of at least its reference plus t."""
    reference = problem.reference_mos
    alone = curves.mos(np.full((problem.n_users, 1), problem.bandwidth_hz))[:, 0]
    low, high = curves.lowest_mos - reference.max(), (alone - reference).min()
    if curves.bandwidth_for(reference + high).sum() <= problem.bandwidth_hz:
        return float(high)
    while high - low > 1e-9 * max(abs(low), abs(high), 1e-3):
        middle = (low + high) / 2
        if curves.bandwidth_for(reference + middle).sum() <= problem.bandwidth_hz:
            low = middle
        else:
            high = middle
    return float(low)


def trial_changes(problem: BandwidthProblem, start: float, table: Floats, count: int) -> Floats:
    """Common changes from `start`, closely spaced at first, to past any that can be the best."""
    span = 1.0 + table.max() + np.ptp(problem.reference_mos)
    return start + np.geomspace(0.02, span * max(1.0, 0.5 / problem.spread_weight), count) - 0.02


def closeness(mos: Floats, target: Floats) -> Floats:
    """Minus the squared shortfall of mos[user, g] from target[user]."""
    return -np.square(np.maximum(target[:, None] - mos, 0.0))


def _maximise_mean(curves: Curves, total_hz: float) -> Floats:
    n_users = len(curves.bits)
    cells = fine_cells(n_users)
    cell_hz = total_hz / cells
    # Where two local optima nearly tie, the grid may favour the wrong one. A slightly smaller or
    # larger budget brings out the other, and both are polished.
    budgets = cells + n_users * np.arange(-1, 2)
    below, exact, above = best_splits(curves.table(cell_hz, cells), budgets)
    starts = [exact] + [other for other in (below, above) if abs(other - exact).max() > 4 * n_users]
    candidates = [
        polish(curves.mos, start * total_hz / max(start.sum(), cells), total_hz, cell_hz)
        for start in starts
    ]
    best = max(candidates, key=lambda candidate: curves.mos(candidate[:, None]).sum())
    return _hand_out_rest(best, total_hz, np.ones(n_users, np.bool_))


def _minimise_spread(problem: BandwidthProblem, curves: Curves) -> Floats:
    """σ = 0 at the highest mean where that is possible; otherwise the least σ/μ.

    If σ/μ is least with everyone at the lowest MOS, the score μ - cσ decides instead.
    """
    reference = problem.reference_mos
    change = common_change(problem, curves)
    target = reference + change
    if target.min() >= curves.lowest_mos - 1e-8:
        bandwidth_hz = curves.bandwidth_for(target)
    else:
        bandwidth_hz = _search_change(problem, curves, change, _minus_ratio)
    mos = curves.mos(bandwidth_hz[:, None])[:, 0]
    if mos.max() <= curves.lowest_mos + 1e-6:
        weight = problem.spread_weight
        bandwidth_hz = _search_change(problem, curves, change, lambda mu, s: mu - weight * s)
        mos = curves.mos(bandwidth_hz[:, None])[:, 0]
    # More bandwidth would spoil the balance, unless it goes to users who are at the top already.
    return _hand_out_rest(bandwidth_hz, problem.bandwidth_hz, mos >= curves.highest_mos - 1e-6)


def _minus_ratio(mean: float, spread: float) -> float:
    return -spread / mean if mean > 0 else -np.inf


def _search_change(
    problem: BandwidthProblem, curves: Curves, start: float, merit: Callable[[float, float], float]
) -> Floats:
    """The split with the highest merit(μ, σ).

    σ² is the least, over t, of the mean of (MOS - reference - t)². So the best MOS vector is the
    feasible one nearest to reference + t for some t, and for each t that is a separable problem.
    """
    reference, total_hz = problem.reference_mos, problem.bandwidth_hz
    cells = coarse_cells(problem.n_users)
    cell_hz = total_hz / cells
    table = curves.table(cell_hz, cells)

    def aim(change: float) -> Floats:
        return (reference + change).clip(curves.lowest_mos, curves.highest_mos)

    def merit_of(mos: Floats) -> float:
        return merit(float(mos.mean()), float((mos - reference).std()))

    def nearest(change: float) -> tuple[float, float, Ints]:
        split = best_split(closeness(table, reference + change), cells)
        return merit_of(np.minimum(picked(table, split), aim(change))), change, split

    changes = trial_changes(problem, start, table, 12)
    for _ in range(3):
        trials = [nearest(change) for change in changes]
        index = int(np.argmax([trial[0] for trial in trials]))
        changes = np.linspace(changes[max(index - 1, 0)], changes[: index + 2][-1], 7)
    _, change, split = trials[index]
    bandwidth_hz = polish(
        lambda grid: closeness(curves.mos(grid), reference + change),
        split.astype(np.float64) * cell_hz,
        total_hz,
        cell_hz,
    )
    return np.minimum(bandwidth_hz, curves.bandwidth_for(aim(change)))


def _hand_out_rest(bandwidth_hz: Floats, total_hz: float, takers: Bools) -> Floats:
    """Give what is unused to the `takers`, in proportion to what they have."""
    weights = takers * (bandwidth_hz if bandwidth_hz.any() else 1.0)
    if not weights.any():
        return bandwidth_hz
    return bandwidth_hz + max(total_hz - bandwidth_hz.sum(), 0.0) * weights / weights.sum()
