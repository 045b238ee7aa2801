"""From actions to the owners of blocks, and from those to the rates that arrive.

A compact action has two numbers for each user. A `request` above 0 admits the user, and the others
are given up on. Admitted users, the highest `priority` first, take their best free blocks until
they have the rate that they need. Where headroom is of use, further rounds add it in proportion
to the request. Blocks left over go to their fastest user.
"""

import numpy as np

from qoe_gym.kernels.arrays import Bools, Floats, Floats32, Ints
from qoe_gym.kernels.bits import WORD, bits_above, largest_among, lowest_bit
from qoe_gym.kernels.jit import kernel
from qoe_gym.lte.blocks import best_user
from qoe_gym.lte.link import NEEDED_SNR, RATE_UNIT_BPS, Rates
from qoe_gym.radio.shares import free_all, sort_into
from qoe_gym.simulation.direct import decode_owners

# Where blocks can fail or rates are averaged, a request of 1 adds this many required rates.
MAX_HEADROOM = 2.0
# Headroom comes in parts, so that the first users cannot use up a tight band.
HEADROOM_INSTALMENTS = 3
FREE = -1


@kernel
def decode_direct(cells: Ints, actions: Floats, active: Bools, owner: Ints) -> None:
    for cell in cells:
        decode_owners(actions[cell], active[cell], owner[cell])


@kernel
def decode_compact(
    cells: Ints,
    actions: Floats,
    active: Bools,
    rate_bps: Rates,
    mean_snr: Floats,
    need_bps: Floats,
    required_bps: Floats,
    has_headroom: bool,
    owner: Ints,
) -> None:
    n_users = rate_bps.shape[1]
    lateness, open_bps = np.empty(n_users), np.empty(n_users)
    queue: Ints = np.empty(n_users, np.int64)
    for cell in cells:
        action, rates, owners = actions[cell], rate_bps[cell], owner[cell]
        for user in range(n_users):
            # Equal priorities go by SNR, so that the users' numbering decides nothing.
            tie_break = 1e-9 * mean_snr[cell, user] / (1e3 + mean_snr[cell, user])
            lateness[user] = -action[2 * user + 1] - tie_break
        sort_into(lateness, queue)
        free = free_all(owners)
        for instalment in range(1 + HEADROOM_INSTALMENTS * has_headroom):
            for user in queue:
                request, need = action[2 * user], need_bps[cell, user]
                if request <= 0 or not active[cell, user] or need == np.inf:
                    continue
                if instalment == 0:
                    open_bps[user] = need
                else:
                    extra_bps = request * MAX_HEADROOM * required_bps[user]
                    open_bps[user] += extra_bps / HEADROOM_INSTALMENTS
                open_bps[user] -= take_best_blocks(user, rates[user], open_bps[user], free, owners)
        give_to_fastest(rates, active[cell], mean_snr[cell], owners)


@kernel
def give_to_fastest(rates: Rates, active: Bools, mean_snr: Floats, owner: Ints) -> None:
    """Give each block that is still free to its fastest user."""
    for block in range(owner.size):
        if owner[block] == FREE:
            owner[block] = best_user(rates, block, active, mean_snr)


@kernel
def take_best_blocks(user: int, rates: Rates, wanted_bps: float, free: Ints, owner: Ints) -> float:
    """Give a user its best free blocks until it has `wanted_bps`, and return the rate that it got.

    `free` is from `free_all`. There is one pass for each CQI, so the time is linear in the blocks.
    """
    got_bps = 0.0
    while got_bps < wanted_bps:
        level = np.int32(0)
        for word in range(free.size):
            level = max(level, largest_among(rates, word * WORD, free[word]))
        if level == 0:
            break
        for word in range(free.size):
            best = bits_above(rates, word * WORD, level - 1) & free[word]
            while best and got_bps < wanted_bps:
                owner[word * WORD + lowest_bit(best)] = user
                free[word] ^= best & -best
                got_bps, best = got_bps + level, best & (best - 1)
    return got_bps


@kernel
def deliver(
    cells: Ints,
    owner: Ints,
    rate_bps: Rates,
    can_fail: bool,
    mean_snr: Floats,
    fading: Floats32,
    sent_bps: Floats,
    failed: Bools,
    arrived_bps: Floats,
) -> None:
    """Fill `sent_bps` and `failed`, `[cell, block]`, and add each user's rate to `arrived_bps`."""
    for cell in cells:
        for block in range(owner.shape[1]):
            user = np.uint64(max(owner[cell, block], 0))
            rate = 0 if owner[cell, block] == FREE else rate_bps[cell, user, block]
            fails = False
            if can_fail:
                snr = mean_snr[cell, user] * fading[cell, user, block]
                fails = snr < NEEDED_SNR[np.uint64(rate) // np.uint64(RATE_UNIT_BPS)]
            sent_bps[cell, block], failed[cell, block] = rate, fails
            arrived_bps[cell, user] += rate * (not fails)
