"""RMEC's linear programme, handed to HiGHS directly: SciPy's interface takes four times as long.

Rates take few values, so the optimum is seldom unique, and RMEC's result depends on the vertex that
is found. Another method, or other settings of HiGHS, would change its scores.
"""

import threading
from functools import lru_cache
from typing import Any

import highspy
import numpy as np

from qoe_gym.kernels.arrays import Floats
from qoe_gym.kernels.jit import kernel

_BY_COLUMN, _MINIMISE = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)
_of_this_thread = threading.local()


def relaxed_shares(rate_bps: Floats, required_bps: Floats) -> Floats | None:
    """LP(R), eqs. 14 and 15: each user's share of each block, or None if it is infeasible."""
    if (rate_bps.sum(axis=1) < required_bps).any():
        return None
    zeros, infinities, upper, starts, rows, kinds = _frame(*rate_bps.shape)
    cost, entries, lower = np.empty(zeros.size), np.empty(rows.size), np.empty(upper.size)
    _fill_in(rate_bps, rate_bps.max() or 1.0, required_bps, cost, entries, lower)
    solver = _solver()
    status = solver.passModel(
        cost.size, lower.size, entries.size, _BY_COLUMN, _MINIMISE, 0.0, cost, zeros, infinities,
        lower, upper, starts, rows, entries, kinds,
    )  # fmt: skip
    if status == highspy.HighsStatus.kError:
        return None
    solver.run()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    return np.fromiter(solver.getSolution().col_value, float, cost.size).reshape(rate_bps.shape)


def _solver() -> Any:
    if not hasattr(_of_this_thread, "solver"):
        _of_this_thread.solver = highspy.Highs()
        _of_this_thread.solver.setOptionValue("output_flag", False)
        _of_this_thread.solver.setOptionValue("presolve", "off")
        # Pricing by row takes the same pivots as the default, in less time.
        _of_this_thread.solver.setOptionValue("simplex_price_strategy", 2)
    return _of_this_thread.solver


@lru_cache(maxsize=8)
def _frame(n_users: int, n_blocks: int) -> tuple[np.ndarray, ...]:
    """What the size alone decides. Column (user, block) has the block's row and the user's."""
    size = n_users * n_blocks
    user, block = np.divmod(np.arange(size, dtype=np.int32), n_blocks)
    return (
        np.zeros(size),
        np.full(size, np.inf),
        np.append(np.ones(n_blocks), np.full(n_users, np.inf)),
        np.arange(0, 2 * size, 2, dtype=np.int32),
        np.column_stack([block, n_blocks + user]).ravel(),
        np.zeros(size, np.int32),  # continuous
    )


@kernel
def _fill_in(
    rate_bps: Floats,
    unit_bps: float,
    required_bps: Floats,
    cost: Floats,
    entries: Floats,
    lower: Floats,
) -> None:
    """The cost is the rate lost against the best user: the same LP, with a dual feasible start."""
    n_users, n_blocks = rate_bps.shape
    for block in range(n_blocks):
        lower[block], best = 1.0, 0.0
        for user in range(n_users):
            column, rate = user * n_blocks + block, rate_bps[user, block] / unit_bps
            entries[2 * column], entries[2 * column + 1], best = 1.0, rate, max(best, rate)
        for column in range(block, cost.size, n_blocks):
            cost[column] = best - entries[2 * column + 1]
    for user in range(n_users):
        lower[n_blocks + user] = required_bps[user] / unit_bps
