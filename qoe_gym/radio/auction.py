"""Subchannels and power for users who bid for rate. It knows gains and prices, and no MOS.

A user values its next nat at exp((pull - nats) / softness), up to its cap. So softness 0 demands
`pull` nats at any price, and a large softness is a fixed weight. A user water-fills, which gives
its level and its cost in closed form from the count and the log-gains of its subchannels.
Subchannels change hands whenever that lowers the sum of the costs.
"""

import math
from typing import NamedTuple

import numpy as np

from qoe_gym.kernels.arrays import Floats, Floats32, Ints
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


@simd_kernel
def open_market(mean_gain: Floats, relative_gain: Floats32, owner: Ints) -> Market:
    """Every subchannel is free, power costs 1 everywhere and nobody has bid yet."""
    n_users, n_subchannels = relative_gain.shape
    floor = np.empty((n_subchannels, n_users), np.float32)
    log_gain = np.empty((n_subchannels, n_users), np.float32)
    for user in range(n_users):
        for n in range(n_subchannels):
            gain = mean_gain[user] * relative_gain[user, n]
            floor[n, user] = min(max(gain, _SMALLEST_GAIN), _LARGEST_GAIN)
    gains, logs = floor.reshape(floor.size), log_gain.reshape(floor.size)
    for index in range(gains.size):
        logs[index] = log32(gains[index])
        gains[index] = np.float32(1.0) / gains[index]
    prices, users = np.zeros((2, n_subchannels)), np.zeros((8, n_users))
    for n in range(n_subchannels):
        owner[n], prices[0, n] = FREE, 1.0
    return Market(
        log_gain, floor, prices[0], prices[1], owner,
        users[0], users[1], users[2], users[3], users[4], users[5], users[6], users[7],
    )  # fmt: skip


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
            count[owner[n]] += 1.0
            log_sum[owner[n]] += log_gain[n, owner[n]] - log_price[n]
    any_dry, again = False, True
    while again:
        again = False
        for user in range(count.size):
            log_level[user], market.level[user], market.cost[user] = _fill(
                pull[user], softness[user], cap[user], count[user], log_sum[user]
            )
        for n in range(owner.size):
            user = owner[n]
            if user != FREE and log_level[user] + log_gain[n, user] - log_price[n] < 0.0:
                owner[n], again, any_dry = FREE, True, True
                count[user] -= 1.0
                log_sum[user] -= log_gain[n, user] - log_price[n]
    return any_dry


@kernel
def trade(market: Market, sweep: int) -> int:
    """Offer each subchannel once, for sale or else for a swap, and return the number of deals."""
    log_gain, floor, price, log_price, owner, pull, softness, cap = market[:8]
    count, log_sum, log_level, level, cost = market[8:]
    n_subchannels, n_users = log_gain.shape
    deals, bid = 0, np.empty(n_users)
    for n in range(n_subchannels):
        seller, asked, kept, sold = owner[n], 0.0, 0.0, (0.0, 0.0, 0.0)
        if seller != FREE:
            quality = log_gain[n, seller] - log_price[n]
            kept = _surplus(level[seller], log_level[seller] + quality, floor[n, seller] * price[n])
        # A surplus at the present level overstates a purchase and understates a sale.
        contested = False
        for user in range(n_users):
            depth = log_level[user] + log_gain[n, user] - log_price[n]
            bid[user] = _surplus(level[user], depth, floor[n, user] * price[n])
            contested |= (bid[user] > kept) & (user != seller)
        if not contested:
            continue
        if seller != FREE:
            sold = _fill(
                pull[seller], softness[seller], cap[seller], count[seller] - 1.0,
                log_sum[seller] - quality,
            )  # fmt: skip
            asked = sold[2] - cost[seller] + floor[n, seller] * price[n] if kept > 0.0 else 0.0
        buyer, bought = FREE, (0.0, 0.0, 0.0)
        for user in range(n_users):
            if bid[user] > asked and user != seller:
                gained, own_floor = log_gain[n, user] - log_price[n], floor[n, user] * price[n]
                after = _fill(
                    pull[user], softness[user], cap[user], count[user] + 1.0, log_sum[user] + gained
                )
                if cost[user] - after[2] + own_floor > asked:
                    buyer, bought, asked = user, after, cost[user] - after[2] + own_floor
        if buyer != FREE:
            if seller != FREE:
                log_level[seller], level[seller], cost[seller] = sold
                count[seller], log_sum[seller] = count[seller] - 1.0, log_sum[seller] - quality
            log_level[buyer], level[buyer], cost[buyer] = bought
            count[buyer] += 1.0
            log_sum[buyer] += log_gain[n, buyer] - log_price[n]
            owner[n], deals = buyer, deals + 1
        elif seller != FREE:
            deals += _swap(market, n, kept, bid, sweep * _SWAP_WINDOW)
    return deals


@kernel
def _surplus(level: float, depth: float, floor: float) -> float:
    """A subchannel's worth less its power's price, where `depth` is ln(level / floor)."""
    return level * (depth - 1.0) + floor if depth > 0.0 else 0.0


@kernel
def _swap(market: Market, n: int, kept: float, bid: Floats, start: int) -> bool:
    """Give subchannel `n` to a rival who bids more than its holder, for one of the rival's own."""
    log_gain, floor, price, log_price, owner, pull, softness, cap = market[:8]
    count, log_sum, log_level, level, cost = market[8:]
    holder, other, best = owner[n], FREE, 0.0
    m = (n + start) % owner.size
    for _ in range(min(_SWAP_WINDOW, owner.size)):
        m = m + 1 if m + 1 < owner.size else 0
        rival = owner[m]
        if rival != FREE and rival != holder and bid[rival] > kept:
            depth = log_level[holder] + log_gain[m, holder] - log_price[m]
            lost = log_level[rival] + log_gain[m, rival] - log_price[m]
            gain = bid[rival] - kept + _surplus(level[holder], depth, floor[m, holder] * price[m])
            gain -= _surplus(level[rival], lost, floor[m, rival] * price[m])
            if gain > best and depth > 0.0:
                other, best = m, gain
    if other == FREE:
        return False
    m, rival, shift = other, owner[other], log_price[n] - log_price[other]
    holder_sum = log_sum[holder] + log_gain[m, holder] - log_gain[n, holder] + shift
    rival_sum = log_sum[rival] + log_gain[n, rival] - log_gain[m, rival] - shift
    held = _fill(pull[holder], softness[holder], cap[holder], count[holder], holder_sum)
    won = _fill(pull[rival], softness[rival], cap[rival], count[rival], rival_sum)
    floors = price[m] * (floor[m, holder] - floor[m, rival])
    floors += price[n] * (floor[n, rival] - floor[n, holder])
    if held[2] + won[2] - floors >= cost[holder] + cost[rival]:
        return False
    log_level[holder], level[holder], cost[holder] = held
    log_level[rival], level[rival], cost[rival] = won
    log_sum[holder], log_sum[rival], owner[n], owner[m] = holder_sum, rival_sum, rival, holder
    return True


@kernel
def pour(market: Market, share: Floats) -> None:
    """Each subchannel's power at its owner's level."""
    owner, level, price, floor = market.owner, market.level, market.price, market.floor
    for n in range(owner.size):
        user = owner[n]
        share[n] = 0.0 if user == FREE else max(level[user] / price[n] - floor[n, user], 0.0)
