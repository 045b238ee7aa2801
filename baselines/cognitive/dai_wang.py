"""Dai and Wang's method: two rounds of picking (Table I), then the fast barrier method (eq. 11)."""

import math

import numpy as np

from qoe_gym.baselines.cognitive.solver_terms import MOS_PER_LOG_RATE, mos_at_one_nat, slot_of
from qoe_gym.baselines.solvers.barrier import maximise_mean
from qoe_gym.baselines.solvers.slot import Slot
from qoe_gym.cognitive.problem import CognitiveAllocation, CognitiveProblem
from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.simulation.subchannels import UNUSED


def solve(problem: CognitiveProblem) -> CognitiveAllocation:
    slot = slot_of(problem)
    return maximise_mean(slot, two_round_owners(slot), MOS_PER_LOG_RATE, mos_at_one_nat(slot))


def two_round_owners(slot: Slot) -> Ints:
    """Table I, on each subchannel's rate at the most power that it alone may have (eq. 9)."""
    highest_rate = np.log1p(slot.gain / slot.load.max(axis=0))
    owner = np.full(slot.gain.shape[1], UNUSED)
    _take_turns(highest_rate, np.argsort(-highest_rate, axis=1), owner)
    return owner


@kernel
def _take_turns(rate: Floats, ranking: Ints, owner: Ints) -> None:
    n_users, n_subchannels = rate.shape
    cursor, total = np.zeros(n_users, np.int64), np.zeros(n_users)
    for _ in range(n_subchannels):
        chosen, lowest = -1, math.inf
        for k in range(n_users):
            while owner[ranking[k, cursor[k]]] != UNUSED:
                cursor[k] += 1
            best = rate[k, ranking[k, cursor[k]]]
            # Users who have nothing go first, the highest rate leading; then the lowest total.
            standing = total[k] if total[k] > 0.0 else -best
            if best > 0.0 and standing < lowest:
                chosen, lowest = k, standing
        if chosen < 0:
            return
        n = ranking[chosen, cursor[chosen]]
        owner[n] = chosen
        total[chosen] += rate[chosen, n]
