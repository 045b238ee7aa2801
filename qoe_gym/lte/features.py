"""The compact observation: what it would take to satisfy each user, and how the users rank."""

import numpy as np

from qoe_gym.kernels.arrays import Bools, Floats, Ints
from qoe_gym.kernels.bits import WORD, bits_above, bits_below, count_bits, largest_among
from qoe_gym.kernels.jit import kernel
from qoe_gym.lte.link import Rates
from qoe_gym.radio.shares import sort_into

USER_FEATURES = (
    "mean_snr",
    "best_rate",
    "need",
    "blocks_now",
    "blocks_steady",
    "quota_margin",
    "load_now",
    "load_steady",
)
SHARED_FEATURES = ("total_load_now", "total_load_steady")
_MAX_LOAD = 3.0
_NO_LIMIT = 2**31 - 1


@kernel
def summarise(
    cells: Ints,
    rate_bps: Rates,
    top_rate_bps: float,
    mean_snr: Floats,
    active: Bools,
    need_bps: Floats,
    required_bps: Floats,
    plan: Ints,
    quota: Ints,
    later_slots: float,
    users: Floats,
    shared: Floats,
) -> None:
    """Users rank by the blocks that they need now and in `later_slots` more."""
    n_users, n_blocks = rate_bps.shape[1:]
    now, steady, cost = np.empty(n_users), np.empty(n_users), np.empty(n_users)
    cheapest_first: Ints = np.empty(n_users, np.int64)
    open_places = np.empty(quota.shape[1], np.int64)
    for cell in cells:
        for user in range(n_users):
            if not active[cell, user]:
                cost[user] = np.inf
                continue
            rates, need, required = rate_bps[cell, user], need_bps[cell, user], required_bps[user]
            now[user] = steady[user] = blocks_for(rates, required)
            if need != required:
                now[user] = blocks_for(rates, need)
            snr_decades = np.log10(mean_snr[cell, user] + 1e-6)
            cost[user] = now[user] + later_slots * steady[user] - 1e-9 * snr_decades
            features = users[cell, user]
            features[0] = snr_decades / 1.5 - 1.0
            features[1] = _best_below(rates, np.int32(_NO_LIMIT)) / top_rate_bps
            features[2] = (
                min(max(need / required, -6.0), 6.0) / 2.0 if 0 < required < np.inf else 0.0
            )
            features[3] = np.log1p(now[user]) - 1.0
            features[4] = features[3] if need == required else np.log1p(steady[user]) - 1.0
        sort_into(cost, cheapest_first)
        for own_plan in range(open_places.size):
            open_places[own_plan] = quota[cell, own_plan]
        load_now = load_steady = 0.0
        for user in cheapest_first:
            if not active[cell, user]:
                continue
            margin = open_places[plan[user]] - 0.5
            open_places[plan[user]] -= 1
            with_now = min(load_now + np.ceil(now[user]) / n_blocks, _MAX_LOAD)
            with_steady = min(load_steady + steady[user] / n_blocks, _MAX_LOAD)
            features = users[cell, user]
            features[5] = margin / (abs(margin) + 0.25)
            features[6], features[7] = 2.0 * with_now - 2.0, 2.0 * with_steady - 2.0
            if margin > 0:
                load_now, load_steady = with_now, with_steady
        shared[cell, 0], shared[cell, 1] = 2.0 * load_now - 2.0, 2.0 * load_steady - 2.0


@kernel
def blocks_for(rates: Rates, wanted_bps: float) -> float:
    """How many of its best blocks, the last in part, carry a user's `wanted_bps`.

    If all of them fall short, it is as many blocks of their mean rate, up to four bands' worth.
    """
    count, got_bps, level = 0, 0.0, np.int32(_NO_LIMIT)
    if wanted_bps <= 0:
        return 0.0
    while True:
        level = _best_below(rates, level)
        if level == 0:
            return rates.size * min(wanted_bps / got_bps, 4.0)
        at_level = -count
        for first in range(0, rates.size, WORD):
            at_level += count_bits(bits_above(rates, first, level - 1))
        if got_bps + at_level * level >= wanted_bps:
            return count + (wanted_bps - got_bps) / level
        count, got_bps = count + at_level, got_bps + at_level * level


@kernel
def _best_below(rates: Rates, limit: np.int32) -> np.int32:
    best = np.int32(0)
    for first in range(0, rates.size, WORD):
        best = max(best, largest_among(rates, first, bits_below(rates, first, limit)))
    return best
