"""Max-Min MOS (Rugelj et al.), as Lin and Wang describe it in their Section IV.

The user with the lowest MOS takes its best free subchannel, which brings 1/N of the power budget,
and water-fills its power over its own subchannels.
"""

import math

import numpy as np

from qoe_gym.baselines.ofdm.solver_terms import slot_of
from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.ofdm.problem import OFDMAllocation, OFDMProblem
from qoe_gym.simulation.subchannels import UNUSED, owned_gains


def solve(problem: OFDMProblem) -> OFDMAllocation:
    slot = slot_of(problem)
    owner = np.full(slot.gain.shape[1], UNUSED)
    level = np.zeros(len(slot.gain))
    _take_turns(slot.gain, np.argsort(-slot.gain, axis=1), problem.page_bits, owner, level)
    gain = owned_gains(slot.gain, owner)
    share = np.maximum(level[owner] - 1 / np.maximum(gain, 1e-300), 0.0)
    return OFDMAllocation(owner, share * (problem.power_w / max(share.sum(), 1.0)))


@kernel
def _take_turns(gain: Floats, ranking: Ints, page_bits: Floats, owner: Ints, level: Floats) -> None:
    """Fill `owner` and each user's water level."""
    n_users, n_subchannels = gain.shape
    taken = np.empty((n_users, n_subchannels))
    cursor, held, active = np.zeros((3, n_users), np.int64)
    inverses, logs, standing = np.zeros((3, n_users))
    for k in range(n_users):  # Eq. 8 increases with rate over page size; large pages go first.
        standing[k] = -page_bits[k]
    while True:
        k = 0
        for other in range(n_users):
            if standing[other] < standing[k]:
                k = other
        if standing[k] == math.inf:
            return
        while cursor[k] < n_subchannels and owner[ranking[k, cursor[k]]] != UNUSED:
            cursor[k] += 1
        if cursor[k] == n_subchannels or gain[k, ranking[k, cursor[k]]] == 0.0:
            standing[k] = math.inf
            continue
        n = ranking[k, cursor[k]]
        owner[n], taken[k, held[k]] = k, gain[k, n]
        held[k] += 1
        # Gains arrive in descending order and the budget grows, so the active set only grows.
        budget = held[k] / n_subchannels
        while active[k] < held[k] and budget + inverses[k] > active[k] / taken[k, active[k]]:
            inverses[k] += 1.0 / taken[k, active[k]]
            logs[k] += math.log(taken[k, active[k]])
            active[k] += 1
        level[k] = (budget + inverses[k]) / active[k]
        standing[k] = (active[k] * math.log(level[k]) + logs[k]) / page_bits[k]
