"""Subchannels and power for users who bid for rate. It knows gains and prices, and no MOS.

A user values its next nat at exp((pull - nats) / softness), up to its cap. So softness 0 demands
`pull` nats at any price, and a large softness is a fixed weight. A user water-fills, which gives
its level and its cost in closed form from the count and the log-gains of its subchannels.
Subchannels change hands whenever that lowers the sum of the costs.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from qoe_gym.kernels.arrays import Floats, Floats32, Ints
from qoe_gym.kernels.bits import WORD, bits_above, lowest_bit
from qoe_gym.kernels.fast_math import log32
from qoe_gym.kernels.jit import kernel, simd_kernel

FREE = -1
_TOP_LOG_LEVEL = 120.0
_NO_BID = -1e3  # a log level at which every subchannel is dry
_SMALLEST_GAIN, _LARGEST_GAIN = 1e-12, 1e30
# A swap is sought among this many subchannels, so that the time stays linear in their number.
_SWAP_WINDOW = 64


class Market(NamedTuple):
    """One cell's slot. Powers are shares of the budget, and gains are SNRs with all of it."""

    log_gain: Floats32  # [subchannel, user]
    floor: Floats32  # 1 / gain
    price: Floats  # of power on each subchannel
    log_price: Floats
    owner: Ints
    pull: Floats  # this and the rest are for each user
    softness: Floats
    cap_nats: Floats  # 0 for a user who does not bid
    n_held: Floats
    log_sum: Floats  # of gain / price over its subchannels
    log_level: Floats
    level: Floats
    cost: Floats  # the value forgone plus the power's price, but for the sum of the floors
    bid: Floats  # for the subchannel on offer; entry 0 is for FREE, and the users' follow
    offers: Ints  # room for a swap's candidates


@kernel
def new_market(n_users: int, n_subchannels: int) -> Market:
    """Room for one cell after another."""
    gains = np.empty((2, n_subchannels, n_users), np.float32)
    prices, users = np.empty((2, n_subchannels)), np.empty((8, n_users))
    return Market(
        gains[0], gains[1], prices[0], prices[1], np.empty(n_subchannels, np.int64),
        users[0], users[1], users[2], users[3], users[4], users[5], users[6], users[7],
        np.empty(1 + n_users), np.empty(_SWAP_WINDOW, np.int64),
    )  # fmt: skip


@simd_kernel
def open_market(market: Market, mean_gain: Floats, relative_gain: Floats32) -> None:
    """Every subchannel is free, power costs 1 everywhere and nobody has bid yet."""
    n_users, n_subchannels = relative_gain.shape
    log_gain, floor, price, log_price, owner, pull, softness, cap = market[:8]
    for user in range(n_users):
        pull[user] = softness[user] = cap[user] = 0.0
        for n in range(n_subchannels):
            gain = mean_gain[user] * relative_gain[user, n]
            floor[n, user] = min(max(gain, _SMALLEST_GAIN), _LARGEST_GAIN)
    gains, logs = floor.reshape(floor.size), log_gain.reshape(floor.size)
    for index in range(gains.size):
        logs[index] = log32(gains[index])
        gains[index] = np.float32(1.0) / gains[index]
    for n in range(n_subchannels):
        owner[n], price[n], log_price[n] = FREE, 1.0, 0.0
    market.bid[0] = -math.inf


@kernel
def _fill(
    pull: float, softness: float, cap_nats: float, count: float, log_sum: float
) -> tuple[float, float, float]:
    """A user's log level, level and cost with `count` subchannels, all taken to be wet."""
    if cap_nats <= 0.0:
        return _NO_BID, 0.0, 0.0
    if count + softness == 0.0:
        return _TOP_LOG_LEVEL, math.exp(_TOP_LOG_LEVEL), math.exp(_TOP_LOG_LEVEL + 20.0)
    log_level = min((pull - log_sum) / (count + softness), _TOP_LOG_LEVEL)
    if count == 0.0 or count * log_level + log_sum <= cap_nats:
        level = math.exp(log_level)
        return log_level, level, (count + softness) * level
    log_level = (cap_nats - log_sum) / count
    level = math.exp(log_level)
    return log_level, level, count * level + softness * math.exp((pull - cap_nats) / softness)


@kernel
def settle(market: Market) -> bool:
    """Set the levels after a change of bids or prices. Say whether a dry subchannel was let go."""
    log_gain, _, _, log_price, owner, pull, softness, cap, count, log_sum, log_level = market[:11]
    for user in range(count.size):
        count[user] = log_sum[user] = 0.0
    for n in range(owner.size):
        if owner[n] != FREE:
            holder = np.uint64(owner[n])  # Unsigned indices spare the check for negative ones.
            count[holder] += 1.0
            log_sum[holder] += log_gain[n, holder] - log_price[n]
    any_dry, again = False, True
    while again:
        again = False
        for user in range(count.size):
            log_level[user], market.level[user], market.cost[user] = _fill(
                pull[user], softness[user], cap[user], count[user], log_sum[user]
            )
        for n in range(owner.size):
            holder = np.uint64(max(owner[n], 0))
            depth = log_level[holder] + log_gain[n, holder] - log_price[n]
            if (owner[n] != FREE) & (depth < 0.0):
                owner[n], again, any_dry = FREE, True, True
                count[holder] -= 1.0
                log_sum[holder] -= log_gain[n, holder] - log_price[n]
    return any_dry


@kernel
def trade(market: Market, sweep: int) -> None:
    """Offer each subchannel once, for sale or else for a swap."""
    log_gain, floor, price, log_price, owner, pull, softness, cap = market[:8]
    count, log_sum, log_level, level, cost = market[8:13]
    bid = market.bid[1:]
    for n in range(owner.size):
        seller, asked, kept, sold = np.uint64(max(owner[n], 0)), 0.0, 0.0, (0.0, 0.0, 0.0)
        holder = owner[n]
        is_held, quality = holder != FREE, log_gain[n, seller] - log_price[n]
        if is_held:
            kept = _surplus(level[seller], log_level[seller] + quality, floor[n, seller] * price[n])
        # A surplus at the present level overstates a purchase and understates a sale.
        contested, own_price, own_log_price = False, price[n], log_price[n]
        for rival in range(bid.size):
            depth = log_level[rival] + log_gain[n, rival] - own_log_price
            bid[rival] = offer = _surplus(level[rival], depth, floor[n, rival] * own_price)
            contested |= (offer > kept) & (rival != holder)
        if not contested:
            continue
        if is_held:
            sold = _fill(
                pull[seller], softness[seller], cap[seller], count[seller] - 1.0,
                log_sum[seller] - quality,
            )  # fmt: skip
            asked = sold[2] - cost[seller] + floor[n, seller] * price[n] if kept > 0.0 else 0.0
        buyer: Any = FREE
        bought = (0.0, 0.0, 0.0)
        for first in range(0, bid.size, WORD):
            bidders = bits_above(bid, first, asked)
            while bidders:
                user, bidders = np.uint64(first + lowest_bit(bidders)), bidders & (bidders - 1)
                if not bid[user] > asked or np.int64(user) == holder:
                    continue
                gained, own_floor = log_gain[n, user] - log_price[n], floor[n, user] * price[n]
                after = _fill(
                    pull[user], softness[user], cap[user], count[user] + 1.0, log_sum[user] + gained
                )
                if cost[user] - after[2] + own_floor > asked:
                    buyer, bought, asked = np.int64(user), after, cost[user] - after[2] + own_floor
        if buyer != FREE:
            if is_held:
                log_level[seller], level[seller], cost[seller] = sold
                count[seller], log_sum[seller] = count[seller] - 1.0, log_sum[seller] - quality
            log_level[buyer], level[buyer], cost[buyer] = bought
            count[buyer] += 1.0
            log_sum[buyer] += log_gain[n, buyer] - log_price[n]
            owner[n] = buyer
        elif is_held:
            _swap(market, n, kept, sweep * _SWAP_WINDOW)


@kernel
def _surplus(level: float, depth: float, floor: float) -> float:
    """A subchannel's worth less its power's price, where `depth` is ln(level / floor)."""
    return level * (depth - 1.0) + floor if depth > 0.0 else 0.0


@kernel
def _swap(market: Market, n: int, kept: float, start: int) -> None:
    """Give subchannel `n` to a rival who bids more than its holder, for one of the rival's own."""
    log_gain, floor, price, log_price, owner, pull, softness, cap = market[:8]
    count, log_sum, log_level, level, cost, bid, offers = market[8:]
    holder, other, best = np.uint64(owner[n]), FREE, 0.0
    bid[owner[n] + 1] = -math.inf
    # No branch depends on a subchannel here, since it would be as good as random.
    n_offers, first, left = 0, (n + start + 1) % owner.size, min(_SWAP_WINDOW, owner.size)
    while left:
        end = min(first + left, owner.size)
        for place in range(first, end):
            offers[np.uint64(n_offers)] = place
            n_offers += bid[np.uint64(owner[np.uint64(place)] + 1)] > kept
        first, left = 0, left - (end - first)
    for offer in range(n_offers):
        m = np.uint64(offers[offer])
        rival = np.uint64(owner[m])
        depth = log_level[holder] + log_gain[m, holder] - log_price[m]
        lost = log_level[rival] + log_gain[m, rival] - log_price[m]
        gain = bid[rival + np.uint64(1)] - kept
        gain += level[holder] * (depth - 1.0) + floor[m, holder] * price[m]
        gain -= _surplus(level[rival], lost, floor[m, rival] * price[m])
        is_better = (gain > best) & (depth > 0.0)
        other, best = offers[offer] if is_better else other, gain if is_better else best
    if other == FREE:
        return
    m, rival, shift = np.uint64(other), np.uint64(owner[other]), log_price[n] - log_price[other]
    holder_sum = log_sum[holder] + log_gain[m, holder] - log_gain[n, holder] + shift
    rival_sum = log_sum[rival] + log_gain[n, rival] - log_gain[m, rival] - shift
    held = _fill(pull[holder], softness[holder], cap[holder], count[holder], holder_sum)
    won = _fill(pull[rival], softness[rival], cap[rival], count[rival], rival_sum)
    floors = price[m] * (floor[m, holder] - floor[m, rival])
    floors += price[n] * (floor[n, rival] - floor[n, holder])
    if held[2] + won[2] - floors >= cost[holder] + cost[rival]:
        return
    log_level[holder], level[holder], cost[holder] = held
    log_level[rival], level[rival], cost[rival] = won
    log_sum[holder], log_sum[rival], owner[n], owner[m] = holder_sum, rival_sum, rival, holder


@kernel
def pour(market: Market, share: Floats) -> None:
    """Each subchannel's power at its owner's level."""
    owner, level, price, floor = market.owner, market.level, market.price, market.floor
    for n in range(owner.size):
        user = np.uint64(max(owner[n], 0))
        poured = max(level[user] / price[n] - floor[n, user], 0.0)
        share[n] = 0.0 if owner[n] == FREE else poured
