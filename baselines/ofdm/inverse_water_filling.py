"""The best powers for given owners, by inverse water-filling and a search on the common MOS."""

import math

import numpy as np

from qoe_gym.baselines.solvers.slot import Slot
from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.simulation.subchannels import owned_gains


def share_power(slot: Slot, owner: Ints, demand: Floats) -> tuple[Floats, float]:
    """Powers that give every user the largest common multiple of its demand, and that multiple.

    Users with no usable subchannel are left out. The multiple is in nats per unit of demand.
    """
    gain = owned_gains(slot.gain, owner)
    order = np.lexsort((-gain, owner))
    order = order[gain[order] > 0]
    power_w = np.zeros(len(owner))
    if len(order) == 0:
        return power_w, 0.0
    counts = np.bincount(owner[order], minlength=len(demand))
    first = np.concatenate(([0], np.cumsum(counts[counts > 0])))
    share = np.empty(len(order))
    multiple = _largest_multiple(np.log(gain[order]), first, demand[counts > 0], share)
    power_w[order] = share * (slot.power_w / share.sum())
    return power_w, multiple


@kernel
def _largest_multiple(log_gain: Floats, first: Ints, demand: Floats, share: Floats) -> float:
    """Newton's method on the total power, which is convex in the multiple, from above."""
    multiple = math.inf
    for k in range(len(demand)):
        ceiling = 0.0
        for n in range(first[k], first[k + 1]):
            ceiling += math.log1p(math.exp(log_gain[n]))
        multiple = min(multiple, ceiling / demand[k])
    for _ in range(200):
        total = derivative = 0.0
        for k in range(len(demand)):
            # Gains descend, and are taken relative to the best so that tiny rates stay exact.
            top, spread, active = log_gain[first[k]], multiple * demand[k], 1
            for n in range(first[k] + 1, first[k + 1]):
                if spread / active <= top - log_gain[n]:
                    break
                spread += top - log_gain[n]
                active += 1
            for n in range(first[k], first[k + 1]):
                nats = spread / active - (top - log_gain[n])
                share[n] = math.expm1(nats) * math.exp(-log_gain[n]) if nats > 0.0 else 0.0
                total += share[n]
            derivative += demand[k] * math.exp(spread / active - top)
        if total < 1.0 + 1e-10:
            break
        multiple -= (total - 1.0) / derivative
    return multiple
