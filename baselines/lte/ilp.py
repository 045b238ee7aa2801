"""`ilp`: the optimum of Sousa et al.'s integer programme (eq. 8), on SciPy's HiGHS.

The programme is restated so that it solves fast, with the same optimum. Blocks that no quota needs
go to their fastest user, and the objective is the rate lost on the others. A selected user holds at
least its `fewest_blocks`, which all but closes the gap to the LP. Pairs of user and block that the
dual bound shows to be too dear are left out.
"""

import time
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from qoe_gym.baselines.constants import Constant
from qoe_gym.baselines.lte import max_rate, raises, rmec
from qoe_gym.baselines.lte.bound import loss_floor, most_satisfied
from qoe_gym.baselines.lte.selection import fewest_blocks
from qoe_gym.evaluation import time_limits
from qoe_gym.kernels.arrays import Bools, Ints, checked_number
from qoe_gym.lte import LTEAllocation, LTEProblem
from qoe_gym.lte.blocks import missing_users, user_rates_bps

# The first try allows this much loss above the dual bound, in units of the highest block rate.
FIRST_ALLOWANCE = 0.1
INFEASIBLE = 2  # SciPy's status code
_TIME_LIMIT_S = 60.0
CONSTANTS = {
    "time_limit_s": Constant(
        _TIME_LIMIT_S, "after this long, a slot gets the best found", (1e-9, 1e9)
    )
}


@dataclass(frozen=True)
class _Result:
    """The best owners found, if any, and whether the search ran to its end."""

    owner: Ints | None
    finished: bool


def solve(problem: LTEProblem, time_limit_s: float = _TIME_LIMIT_S) -> LTEAllocation:
    """The fewest missing users, and with those the highest total rate.

    If the time limit cuts in, the result is the best of what HiGHS, RMEC and RAISES found, and
    `proved_optimal` is False. Otherwise it does not depend on the machine's speed.
    """
    deadline = time.monotonic() + checked_number("time_limit_s", time_limit_s)
    fastest = max_rate.solve(problem).owner
    free_count = _counted_users(problem, fastest)
    needed = fewest_blocks(problem)
    for count in range(most_satisfied(problem, needed), free_count, -1):
        result = _least_loss(problem, needed, count, deadline)
        if not result.finished:
            time_limits.note_hit()
            found = [result.owner, rmec.solve(problem).owner, raises.solve(problem).owner, fastest]
            owners = [owner for owner in found if owner is not None]
            return LTEAllocation(max(owners, key=lambda owner: _merit(problem, owner)))
        if result.owner is not None:
            return LTEAllocation(result.owner, proved_optimal=True)
    return LTEAllocation(fastest, proved_optimal=True)


def _least_loss(problem: LTEProblem, needed: Ints, count: int, deadline: float) -> _Result:
    """Solve on the promising pairs, and again on more if a better solution could use them."""
    floor = loss_floor(problem, needed, count)
    useful = (problem.rate_bps > 0) & np.isfinite(floor.surcharge_bps) & (needed > 0)[:, None]
    allowance_bps = FIRST_ALLOWANCE * problem.rate_bps.max()
    tried = useful & (floor.surcharge_bps <= allowance_bps)
    first = _solve_on(tried, problem, needed, count, deadline)
    if not first.finished:
        return first
    if first.owner is not None:
        loss_bps = problem.max_total_bps - _merit(problem, first.owner)[1]
        useful &= floor.surcharge_bps <= loss_bps - floor.loss_bps
    if not (useful & ~tried).any():
        return first
    second = _solve_on(useful | tried, problem, needed, count, deadline)
    return second if second.owner is not None else _Result(first.owner, second.finished)


def _solve_on(
    pairs: Bools, problem: LTEProblem, needed: Ints, count: int, deadline: float
) -> _Result:
    """HiGHS on the given (user, block) pairs. The variables are their x, then each user's ρ."""
    rate_bps, required_bps = problem.rate_bps, problem.required_bps
    user, block = np.nonzero(pairs)
    # In millionths of the max-rate total, so that HiGHS's absolute gap of 1e-6 is negligible.
    loss = (rate_bps.max(axis=0) - rate_bps)[user, block] * (1e6 / problem.max_total_bps)
    constraints = [_constraints(problem, needed, count, user, block)]
    while (seconds_left := deadline - time.monotonic()) > 0:
        result = milp(
            np.append(loss, np.zeros(len(needed))),
            constraints=constraints,
            integrality=1,
            bounds=Bounds(0, 1),
            options={"presolve": False, "mip_rel_gap": 0.0, "time_limit": seconds_left},
        )
        if result.x is None:
            return _Result(None, result.status == INFEASIBLE)
        taken, selected = np.split(result.x > 0.5, [len(user)])
        owner = max_rate.solve(problem).owner
        owner[block[taken]] = user[taken]
        short = selected & (user_rates_bps(rate_bps, owner) < required_bps)
        if not short.any():
            return _Result(owner, result.success)
        # HiGHS accepts a rate a hair too low. Such a user needs a block that it does not yet hold.
        first = short.argmax()
        row = np.append((user == first) & ~taken, np.where(np.arange(len(short)) == first, -1, 0))
        constraints.append(LinearConstraint(row, 0, np.inf))
    return _Result(None, finished=False)


def _constraints(
    problem: LTEProblem, needed: Ints, count: int, user: Ints, block: Ints
) -> LinearConstraint:
    n_users, n_blocks = problem.rate_bps.shape
    n_plans, users = len(problem.quota), np.arange(n_users)
    x, rho = np.arange(len(user)), len(user) + users
    rate_row, size_row, plan_row, count_row = np.cumsum([n_blocks, n_users, n_users, n_plans])
    progress = np.minimum(problem.rate_bps[user, block] / problem.required_bps[user], 1.0)
    entries: list[tuple[ArrayLike, ArrayLike, ArrayLike]] = [
        (block, x, 1.0),  # eq. 8b: at most one owner
        (rate_row + user, x, progress),  # eq. 8c, over the required rate
        (rate_row + users, rho, -1.0 * (needed > 0)),
        (size_row + user, x, 1.0),  # at least the fewest blocks
        (size_row + users, rho, -needed),
        (plan_row + problem.plan, rho, 1.0),  # eq. 8d: users past a quota do not count,
        (count_row, rho, 1.0),  # and `count` users must
    ]
    row, column, value = np.concatenate([np.broadcast_arrays(*entry) for entry in entries], axis=1)
    return LinearConstraint(
        coo_array((value, (row.astype(np.int32), column.astype(np.int32)))),
        np.append(np.zeros(count_row), count),
        np.concatenate([np.ones(n_blocks), np.full(2 * n_users, np.inf), problem.quota, [count]]),
    )


def _counted_users(problem: LTEProblem, owner: Ints) -> int:
    satisfied = user_rates_bps(problem.rate_bps, owner) >= problem.required_bps
    return int(problem.quota.sum()) - missing_users(satisfied, problem.plan, problem.quota)


def _merit(problem: LTEProblem, owner: Ints) -> tuple[int, float]:
    return _counted_users(problem, owner), user_rates_bps(problem.rate_bps, owner).sum()
