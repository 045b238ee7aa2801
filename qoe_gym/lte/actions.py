"""From actions to the owners of blocks, and from those to the rates that arrive.

A compact action has two numbers for each user. A `request` above 0 admits the user, and the others
are given up on. Admitted users, the highest `priority` first, take their best free blocks until
they have the rate that they need. Where headroom is of use, further rounds add it in proportion
to the request. Blocks left over go to their fastest user.
"""

import numpy as np

from qoe_gym.kernels.arrays import Bools, Floats, Floats32, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.lte.blocks import best_users, lowest_first
from qoe_gym.lte.link import CqiSteps, Rates, block_arrives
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
    n_users, n_blocks = rate_bps.shape[1:]
    lateness, open_bps = np.empty(n_users), np.empty(n_users)
    queue: Ints = np.empty(n_users, np.int64)
    for cell in cells:
        action, rates, owners = actions[cell], rate_bps[cell], owner[cell]
        for user in range(n_users):
            # Equal priorities go by SNR, so that the users' numbering decides nothing.
            tie_break = 1e-9 * mean_snr[cell, user] / (1e3 + mean_snr[cell, user])
            lateness[user] = -action[2 * user + 1] - tie_break
        lowest_first(lateness, n_users, queue)
        for block in range(n_blocks):
            owners[block] = FREE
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
                if open_bps[user] > 0:
                    open_bps[user] -= take_best_blocks(user, rates[user], open_bps[user], owners)
        fastest = best_users(rates, active[cell], mean_snr[cell])
        for block in range(n_blocks):
            if owners[block] == FREE:
                owners[block] = fastest[block]


@kernel
def take_best_blocks(user: int, rates: Rates, wanted_bps: float, owner: Ints) -> float:
    """Give a user its best free blocks until it has `wanted_bps`, and return the rate that it got.

    There is one pass for each CQI, so the time is linear in the blocks.
    """
    got_bps = 0.0
    while got_bps < wanted_bps:
        level = np.int32(0)
        for block in range(rates.size):
            level = max(level, rates[block] if owner[block] == FREE else np.int32(0))
        if level == 0:
            break
        for block in range(rates.size):
            if rates[block] == level and owner[block] == FREE:
                owner[block] = user
                got_bps += level
                if got_bps >= wanted_bps:
                    break
    return got_bps


@kernel
def deliver(
    owner: Ints,
    rate_bps: Rates,
    can_fail: bool,
    mean_snr: Floats,
    fading: Floats32,
    steps: CqiSteps,
    sent_bps: Floats,
    failed: Bools,
) -> Floats:
    """Each user's rate. Fills `sent_bps` and `failed`, which are `[cell, block]`."""
    arrived_bps = np.zeros(mean_snr.shape)
    for cell in range(len(owner)):
        for block, user in enumerate(owner[cell]):
            sent_bps[cell, block], failed[cell, block] = 0.0, False
            if user == FREE:
                continue
            sent_bps[cell, block] = rate = rate_bps[cell, user, block]
            snr = mean_snr[cell, user] * fading[cell, user, block]
            if can_fail and not block_arrives(rate, snr, steps):
                failed[cell, block] = True
            else:
                arrived_bps[cell, user] += rate
    return arrived_bps
