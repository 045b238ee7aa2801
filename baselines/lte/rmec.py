"""`rmec`: rate maximisation under experience constraints (Sousa et al., Section V)."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from qoe_gym.baselines.lte import max_rate
from qoe_gym.baselines.lte.reallocation import reallocate
from qoe_gym.baselines.lte.relaxation import relaxed_shares
from qoe_gym.baselines.lte.selection import ease, first_within_quotas
from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.lte import LTEAllocation, LTEProblem
from qoe_gym.lte.blocks import lowest_first, user_rates_bps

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


def minimum_matching(rate_bps: Floats, shares: Floats) -> Ints:
    """Algorithm 2, lines 6 to 25: the owners in the bipartite graph's lightest matching."""
    node_user, weight = bipartite_graph(rate_bps, shares)
    _, node = linear_sum_assignment(weight.T)
    return node_user[node]


@kernel
def bipartite_graph(rate_bps: Floats, shares: Floats) -> tuple[Ints, Floats]:
    """Each node's user and `weight[nodes, blocks]`, which is infinite where there is no edge.

    A user's shares, best block first, fill one node after another; a node holds one block's worth.
    """
    n_users, n_blocks = rate_bps.shape
    node_user = np.zeros(n_users + n_blocks + 1, np.int64)
    weight = np.full((len(node_user), n_blocks), np.inf)
    cost, best_first = np.empty(n_blocks), np.empty(n_blocks, np.int64)
    node = 0
    for user in range(n_users):
        filled, count = 0.0, 0
        for block in range(n_blocks):
            has_share = shares[user, block] > SHARE_TOLERANCE
            cost[block], count = -rate_bps[user, block] if has_share else np.inf, count + has_share
        lowest_first(cost, count, best_first)
        for block in best_first[:count]:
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
