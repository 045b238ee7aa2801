"""The compact action of -v1: a rank for each user, and three shared entries if headroom is of use.

The decoder keeps to the problem's constraints. In the order of the ranks, it admits users whose
plan has a place left and whose blocks still fit. They take their blocks, the weakest first. Then
come their headroom and the users who have a place but did not fit. Blocks left over go to their
fastest user.
"""

import math

import numpy as np

from qoe_gym.kernels.arrays import Bools, Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.lte.actions import HEADROOM_INSTALMENTS, give_to_fastest, take_best_blocks
from qoe_gym.lte.features import blocks_for
from qoe_gym.lte.link import Rates
from qoe_gym.radio.shares import free_all, sort_into

SHARED_ENTRIES = ("headroom", "spare", "strong_first")
# Admitted users get this · (2 + headroom) required rates beyond their need.
_HEADROOM_RATES = 0.625
# A user past a full quota gets headroom too, if it needs at most this · (1 + spare) blocks.
_SPARE_BLOCKS = 2.0
_FIRST_KEY = -1e3  # ahead of every rank


@kernel
def decode(
    cells: Ints,
    actions: Floats,
    active: Bools,
    rate_bps: Rates,
    mean_snr: Floats,
    need_bps: Floats,
    required_bps: Floats,
    plan: Ints,
    quota: Ints,
    owner: Ints,
) -> None:
    """`LTESimulator` explains the arrays."""
    n_users, n_blocks = rate_bps.shape[1:]
    has_headroom = actions.shape[1] > n_users
    key, open_bps = np.empty(n_users), np.empty(n_users)
    admitted, waiting = np.empty(n_users, np.bool_), np.empty(n_users, np.bool_)
    queue: Ints = np.empty(n_users, np.int64)
    places = np.empty(quota.shape[1], np.int64)
    for cell in cells:
        action, rates, owners, snr = actions[cell], rate_bps[cell], owner[cell], mean_snr[cell]
        for user in range(n_users):
            key[user], open_bps[user] = -action[user], need_bps[cell, user]
            if has_headroom:
                key[user] -= action[-1] * math.log10(snr[user] + 1e-9)
        sort_into(key, queue)
        room = float(n_blocks)
        for own_plan in range(places.size):
            places[own_plan] = quota[cell, own_plan]
        for user in queue:
            admitted[user], waiting[user] = False, active[cell, user] and open_bps[user] < math.inf
            if waiting[user] and places[plan[user]] > 0:
                blocks = np.ceil(blocks_for(rates[user], open_bps[user]))
                if blocks <= room:
                    admitted[user], waiting[user] = True, False
                    places[plan[user]], room = places[plan[user]] - 1, room - blocks
                    key[user] = _FIRST_KEY - 1.0 / (1.0 + snr[user])
        sort_into(key, queue)
        free = free_all(owners)
        _serve(queue, admitted, rates, required_bps, 0.0, open_bps, free, owners)
        if has_headroom:
            for user in queue:
                if waiting[user] and places[plan[user]] == 0:
                    blocks = blocks_for(rates[user], max(open_bps[user], required_bps[user]))
                    admitted[user] = blocks <= _SPARE_BLOCKS * (1.0 + action[-2])
                    waiting[user] = False
                elif waiting[user]:
                    places[plan[user]] -= 1
            instalment = _HEADROOM_RATES * (2.0 + action[-3]) / HEADROOM_INSTALMENTS
            for _ in range(HEADROOM_INSTALMENTS):
                _serve(queue, admitted, rates, required_bps, instalment, open_bps, free, owners)
            _serve(queue, waiting, rates, required_bps, 1.0, open_bps, free, owners)
        give_to_fastest(rates, active[cell], snr, owners)


@kernel
def _serve(
    queue: Ints,
    among: Bools,
    rates: Rates,
    required_bps: Floats,
    extra: float,
    open_bps: Floats,
    free: Ints,
    owner: Ints,
) -> None:
    """Each of these users asks for `extra` required rates more, and takes what it still lacks."""
    for user in queue:
        if among[user]:
            open_bps[user] += extra * required_bps[user]
            open_bps[user] -= take_best_blocks(user, rates[user], open_bps[user], free, owner)
