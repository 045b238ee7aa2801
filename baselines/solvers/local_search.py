"""Improve an assignment by moving and swapping subchannels, with power bought at fixed prices.

At fixed power prices the users decouple, so a change is judged exactly by water-filling again for
the two users involved. Their surpluses bound what a change can gain, and rule out nearly all.
"""

import math
from typing import Any

import numpy as np

from qoe_gym.baselines.solvers.dual import Utility, surplus
from qoe_gym.baselines.solvers.slot import Slot
from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel

MAX_SWEEPS = 8
MIN_GAIN = 1e-7
NONE = -1


def improve_owners(
    slot: Slot, power_price: Floats, utility: Utility, owner: Ints
) -> tuple[Ints, Floats]:
    """Better owners, and each user's utility less the cost of its power."""
    inverse_gain = power_price / np.maximum(slot.gain, 1e-200)
    improved, value = owner.copy(), np.empty(len(slot.gain))
    _search(-np.log(inverse_gain), inverse_gain, utility, improved, value)
    return improved, value


@kernel
def _net_utility(
    log_gain: Floats,
    inverse_gain: Floats,
    utility: Utility,
    k: int,
    held: Ints,
    count: int,
    gained: int,
    lost: int,
) -> tuple[float, float]:
    """User k's best utility less its power's cost, and the logarithm of its water level."""
    slope, offset, log_level, previous = utility.slope[k], utility.offset[k], 300.0, -1
    nats = cost = 0.0
    while True:  # The level only falls, so a subchannel that drops out stays out.
        active, logs, inverses = 0, 0.0, 0.0
        for i in range(count + 1):
            n = held[k, i] if i < count else gained
            if n != NONE and n != lost and log_level + log_gain[k, n] > 0.0:
                active += 1
                logs += log_gain[k, n]
                inverses += inverse_gain[k, n]
        if active == 0:
            nats, cost, log_level = 0.0, 0.0, min(math.log(slope / offset), 300.0)
            break
        if 0 <= previous <= active:
            break
        previous = active
        log_level = (utility.cap[k] - logs) / active
        nats = utility.cap[k]
        if not log_level + math.log(offset + nats) < math.log(slope):
            # Below the cap, level × (offset + nats) = slope, which is w + ln w = target.
            target = math.log(slope / active) + (offset + logs) / active
            w = target - math.log(target) if target > 1.0 else math.exp(target - 1.0)
            for _ in range(3):
                w *= (1.0 + target - math.log(w)) / (1.0 + w)
            nats, log_level = active * w - offset, w - (offset + logs) / active
        cost = active * math.exp(log_level) - inverses
    served = slope * math.log(offset + max(nats, 0.0)) + utility.intercept[k] - cost
    return max(served, utility.floor[k]), log_level


@kernel
def _search(
    log_gain: Floats, inverse_gain: Floats, utility: Utility, owner: Ints, value: Floats
) -> None:
    n_users, n_subchannels = log_gain.shape
    held, count = np.empty((n_users, n_subchannels), np.int64), np.zeros(n_users, np.int64)
    worth = np.empty((n_users, n_subchannels))
    none: Any = np.int64(NONE)  # A literal would compile `_net_utility` once more.
    stale = np.ones(n_users, np.int64)
    unchanged = 0
    for visit in range(MAX_SWEEPS * n_subchannels + 1):
        for k in range(n_users):
            if stale[k]:
                stale[k] = count[k] = 0
                for n in range(n_subchannels):
                    if owner[n] == k:
                        held[k, count[k]] = n
                        count[k] += 1
                value[k], log_level = _net_utility(
                    log_gain, inverse_gain, utility, k, held, count[k], none, none
                )
                level, given_up = math.exp(log_level), value[k] == utility.floor[k]
                for n in range(n_subchannels):
                    worth[k, n] = surplus(level, log_level + log_gain[k, n], inverse_gain[k, n])
                    if given_up and owner[n] == k:
                        worth[k, n] = 0.0
        if unchanged == n_subchannels or visit == MAX_SWEEPS * n_subchannels:
            return
        n = visit % n_subchannels
        giver = owner[n]
        best, best_taker, best_return = MIN_GAIN, none, none
        for taker in range(n_users):
            most = worth[taker, n] - worth[giver, n]
            if taker == giver or most <= best:
                continue
            for i in range(-1, count[taker]):
                back = held[taker, i] if i >= 0 else none
                if i >= 0 and most + worth[giver, back] - worth[taker, back] <= best:
                    continue
                gives, _ = _net_utility(
                    log_gain, inverse_gain, utility, giver, held, count[giver], back, n
                )
                takes, _ = _net_utility(
                    log_gain, inverse_gain, utility, taker, held, count[taker], n, back
                )
                gain = gives - value[giver] + takes - value[taker]
                if gain > best:
                    best, best_taker, best_return = gain, taker, back
        unchanged += 1
        if best_taker != NONE:
            owner[n] = best_taker
            if best_return != NONE:
                owner[best_return] = giver
            stale[giver] = stale[best_taker] = 1
            unchanged = 0
