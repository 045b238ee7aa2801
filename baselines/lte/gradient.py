"""`gradient`: weigh each user by the marginal MOS of its average rate, under the quotas.

The plain rule would raise everyone's MOS for ever, while the reward stops at the target and then
values rate alone. So the weights apply to admitted users only and fade out past the target, and
users who can be satisfied in this very slot are served first.
"""

from dataclasses import dataclass

import numpy as np

from qoe_gym.baselines.constants import Constant
from qoe_gym.kernels.arrays import Bools, Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.lte import LTEAllocation, LTEProblem
from qoe_gym.lte.actions import FREE, take_best_blocks
from qoe_gym.lte.blocks import best_users, lowest_first
from qoe_gym.lte.features import blocks_for
from qoe_gym.lte.link import Rates
from qoe_gym.radio.shares import free_all
from qoe_gym.simulation.codec import History


@dataclass(frozen=True)
class GradientScheduler:
    """`CONSTANTS` explains the fields."""

    gain: float = 30.0
    headroom: float = 0.4
    softness: float = 0.3
    horizon_slots: float = 1.5
    capacity: float = 1.0
    spare_blocks: float = 1.5

    def __call__(self, problem: LTEProblem, history: History) -> LTEAllocation:
        rate_bps = problem.rate_bps.astype(np.int32)
        need_bps = (problem.required_bps - history.carried_bps) / history.weight
        admitted, urgent, hardest_first = _admit(
            rate_bps, need_bps, problem.required_bps, problem.plan, problem.quota,
            self.horizon_slots, self.capacity, self.spare_blocks,
        )  # fmt: skip
        gain = self.gain * admitted * _marginal_mos(problem, history.carried_bps)
        everyone = np.ones(len(gain), np.bool_)
        fastest = best_users(rate_bps, everyone, problem.rate_bps.sum(axis=1))
        owner = _schedule(
            rate_bps, need_bps, problem.required_bps, hardest_first[urgent[hardest_first]],
            fastest, gain, self.headroom, self.softness,
        )  # fmt: skip
        return LTEAllocation(owner)


_DEFAULT = GradientScheduler()
CONSTANTS = {
    "gain": Constant(
        _DEFAULT.gain,
        "an admitted user's extra weight at the target, against 1 for rate",
        (0, 1e6),
        (3, 200),
        True,
    ),
    "headroom": Constant(
        _DEFAULT.headroom,
        "the surplus, in required rates, that halves that weight",
        (0, 100),
        (0, 1.2),
    ),
    "softness": Constant(
        _DEFAULT.softness, "the surplus over which it fades", (0.01, 100), (0.1, 0.6)
    ),
    "horizon_slots": Constant(
        _DEFAULT.horizon_slots,
        "users rank by their blocks now and in this many later slots",
        (0, 1e3),
        (0, 9),
    ),
    "capacity": Constant(
        _DEFAULT.capacity,
        "the share of the band that admitted users may need in the long run",
        (0, 100),
        (0.7, 1.4),
    ),
    "spare_blocks": Constant(
        _DEFAULT.spare_blocks,
        "users past a quota who need no more are admitted as insurance",
        (0, 1e5),
        (0, 3),
    ),
}


def schedule(problem: LTEProblem, history: History, **constants: float) -> LTEAllocation:
    return GradientScheduler(**constants)(problem, history)


def _marginal_mos(problem: LTEProblem, average_bps: Floats) -> Floats:
    """The slope of MOS at each average, over its slope just below the target."""
    required_bps = np.where(np.isfinite(problem.required_bps), problem.required_bps, 0.0)
    step_bps = 0.1 * required_bps + 1.0
    rates = np.array([average_bps, np.maximum(required_bps - step_bps, 0.0)]) + 1.0
    rise = problem.mos_model(rates + step_bps) - problem.mos_model(rates)
    # On a flat part of a model there is no slope to go by.
    return np.divide(rise[0], rise[1], np.ones(len(step_bps)), where=(rise > 0).all(axis=0))


@kernel
def _admit(
    rate_bps: Rates,
    need_bps: Floats,
    required_bps: Floats,
    plan: Ints,
    quota: Ints,
    horizon_slots: float,
    capacity: float,
    spare_blocks: float,
) -> tuple[Bools, Bools, Ints]:
    """Who is worth keeping satisfied, who of those can be in this slot, and who picks first."""
    n_users, n_blocks = rate_bps.shape
    now, steady, cost = np.empty(n_users), np.empty(n_users), np.empty(n_users)
    for user in range(n_users):
        now[user] = blocks_for(rate_bps[user], need_bps[user])
        steady[user] = blocks_for(rate_bps[user], required_bps[user])
        cost[user] = now[user] + horizon_slots * steady[user]
    order: Ints = np.empty(n_users, np.int64)
    lowest_first(cost, n_users, order)
    admitted, urgent = np.zeros(n_users, np.bool_), np.zeros(n_users, np.bool_)
    open_places, load_steady, load_now = quota.copy(), 0.0, 0.0
    for user in order:
        counts = open_places[plan[user]] > 0
        open_places[plan[user]] -= 1
        if counts and load_now + np.ceil(now[user]) <= n_blocks:
            urgent[user] = True
            load_now += np.ceil(now[user])
        wanted = counts or steady[user] <= spare_blocks
        if wanted and load_steady + steady[user] <= capacity * n_blocks:
            admitted[user] = True
            load_steady += steady[user]
    lowest_first(-steady, n_users, order)
    return admitted, urgent, order


@kernel
def _schedule(
    rate_bps: Rates,
    need_bps: Floats,
    required_bps: Floats,
    urgent: Ints,
    fastest: Ints,
    gain: Floats,
    headroom: float,
    softness: float,
) -> Ints:
    """Serve the urgent, then give out the block with the best weighted rate, and so on."""
    n_users, n_blocks = rate_bps.shape
    owner, got_bps = np.empty(n_blocks, np.int64), np.zeros(n_users)
    free = free_all(owner)
    for user in urgent:
        got_bps[user] = take_best_blocks(user, rate_bps[user], need_bps[user], free, owner)
    # A user's best offer can only fall as others take blocks, so it is renewed when it leads.
    wish, profit = np.full(n_users, FREE), np.zeros(n_users)
    for user in range(n_users):
        if gain[user] != 0 and 0 < required_bps[user] < np.inf:
            profit[user] = np.inf
    while True:
        user = 0
        for other in range(n_users):
            user = other if profit[other] > profit[user] else user
        if profit[user] == 0.0:
            break
        if wish[user] != FREE and owner[wish[user]] == FREE:
            owner[wish[user]] = user
            got_bps[user] += rate_bps[user, wish[user]]
        surplus = (got_bps[user] - need_bps[user]) / required_bps[user]
        weight = 1.0 + gain[user] / (1.0 + np.exp((surplus - headroom) / softness))
        profit[user] = 0.0
        for block in range(n_blocks):
            own = weight * rate_bps[user, block] - rate_bps[fastest[block], block]
            # A tie in rate is left to the strongest user, whose blocks fail least.
            if owner[block] == FREE and own > max(profit[user], 1e-2 * rate_bps[user, block]):
                wish[user], profit[user] = block, own
    for block in range(n_blocks):
        if owner[block] == FREE:
            owner[block] = fastest[block]
    return owner
