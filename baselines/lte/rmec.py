"""`rmec`: rate maximisation under experience constraints (Sousa et al., Section V)."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment, milp
from scipy.sparse import csc_array

from qoe_gym.baselines.lte import max_rate
from qoe_gym.baselines.lte.reallocation import reallocate
from qoe_gym.baselines.lte.selection import ease, first_within_quotas
from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.lte import LTEAllocation, LTEProblem
from qoe_gym.lte.blocks import user_rates_bps

# Shares below this are the LP solver's rounding.
SHARE_TOLERANCE = 1e-7


def solve(problem: LTEProblem) -> LTEAllocation:
    """Select users, round the LP's shares by a minimum matching, and reallocate."""
    users = select_users(problem)
    while len(users):
        rate_bps, required_bps = problem.rate_bps[users], problem.required_bps[users]
        shares = relaxed_shares(rate_bps, required_bps)
        if shares is not None:
            owner = minimum_matching(rate_bps, shares)
            surplus_bps = user_rates_bps(rate_bps, owner) - required_bps
            neediest_first = np.argsort(surplus_bps, kind="stable")
            return LTEAllocation(users[reallocate(rate_bps, required_bps, owner, neediest_first)])
        users = np.delete(users, ease(problem)[users].argmin())
    return max_rate.solve(problem)


def select_users(problem: LTEProblem) -> Ints:
    """Algorithm 1: from each plan, as many of the easiest users as its quota."""
    easiest_first = np.argsort(-ease(problem), kind="stable")
    chosen = first_within_quotas(easiest_first, problem.plan, problem.quota, len(problem.plan))
    return np.flatnonzero(chosen)


def relaxed_shares(rate_bps: Floats, required_bps: Floats) -> Floats | None:
    """LP(R), eqs. 14 and 15: each user's share of each block, or None if it is infeasible."""
    n_users, n_blocks = rate_bps.shape
    if (rate_bps.sum(axis=1) < required_bps).any():
        return None
    unit_bps = rate_bps.max() or 1.0
    rate = rate_bps / unit_bps
    # Column (user, block) has two entries: a 1 in the block's row and its rate in the user's.
    user, block = np.divmod(np.arange(rate.size), n_blocks)
    matrix = csc_array(
        (
            np.column_stack([np.ones(rate.size), rate.ravel()]).ravel(),
            np.column_stack([block, n_blocks + user]).ravel(),
            np.arange(0, 2 * rate.size + 1, 2),
        ),
        shape=(n_blocks + n_users, rate.size),
    )
    lower = np.append(np.ones(n_blocks), required_bps / unit_bps)
    upper = np.append(np.ones(n_blocks), np.full(n_users, np.inf))
    # Minimising the rate lost against the best user is the same LP, with a start for dual simplex.
    result = milp(
        (rate.max(axis=0) - rate).ravel(),
        constraints=LinearConstraint(matrix, lower, upper),
        bounds=Bounds(0, np.inf),
        options={"presolve": False},
    )
    return result.x.reshape(rate.shape) if result.success else None


def minimum_matching(rate_bps: Floats, shares: Floats) -> Ints:
    """Algorithm 2, lines 6 to 25: the owners in the bipartite graph's lightest matching."""
    node_user, weight = bipartite_graph(rate_bps, shares, np.argsort(-rate_bps, kind="stable"))
    _, node = linear_sum_assignment(weight.T)
    return node_user[node]


@kernel
def bipartite_graph(rate_bps: Floats, shares: Floats, best_first: Ints) -> tuple[Ints, Floats]:
    """Each node's user and `weight[nodes, blocks]`, which is infinite where there is no edge.

    A user's shares, best block first, fill one node after another; a node holds one block's worth.
    """
    n_users, n_blocks = rate_bps.shape
    node_user = np.zeros(n_users + n_blocks + 1, np.int64)
    weight = np.full((len(node_user), n_blocks), np.inf)
    node = 0
    for user in range(n_users):
        filled = 0.0
        for block in best_first[user]:
            if shares[user, block] <= SHARE_TOLERANCE:
                continue
            filled += shares[user, block]
            node_user[node], weight[node, block] = user, rate_bps[user, block]
            if filled >= 1 - SHARE_TOLERANCE:
                filled -= 1
                node += 1
                if filled > SHARE_TOLERANCE:
                    node_user[node], weight[node, block] = user, rate_bps[user, block]
        if filled > SHARE_TOLERANCE:
            node += 1
    return node_user[:node], weight[:node]
