"""The compact action of -v1: a weight for each user, and three entries that all share.

A weighted-rate scheduler sets owners and powers within the limits. With 3 subchannels to a user,
fixed weights would give some all and others none, so a weight falls by 1/e for each even rate
that its user's average gains. The decoder sees no MOS.
"""

import math
from typing import NamedTuple

import numpy as np

from qoe_gym.cognitive.limits import scale_into_limits
from qoe_gym.kernels.arrays import Bools, Floats, Floats32, Ints
from qoe_gym.kernels.jit import kernel, simd_kernel
from qoe_gym.radio.auction import FREE, Market, new_market, open_market, pour, settle, trade
from qoe_gym.simulation.subchannels import deliver

SHARED_ENTRIES = ("contrast", "weak_first", "rate_cap")
# A user's entry of ±1 scales its weight by e^±(this · e^(CONTRAST_NEPERS · contrast)).
WEIGHT_NEPERS, CONTRAST_NEPERS = 0.4, 1.2
# Every weight is divided by the user's even rate to the power of this · weak_first.
_WEAK_FIRST = 0.75
# No average rate passes this over 1 - rate_cap: half of it at -1, and none at 1.
CAP_BPS = 9e5
_SWEEPS, _PRICE_ROUNDS, _PRICE_TOLERANCE = 7, 2, 0.005
# A limit's first price, as a share of what the users would pay for their even rates.
_OPENING_PRICE, _LOWEST_PRICE = 0.3, 1e-9


class Slots(NamedTuple):
    """What the decoder knows of each cell. `PrimaryUsers` and `Channel` explain the fields."""

    even_nats: Floats
    mean_snr: Floats
    clarity: Floats32
    load: Floats
    even_price: Floats
    weight: Floats
    reported: Floats32
    fading: Floats32
    backoff: float
    subchannel_hz: float


@simd_kernel
def even_rates(
    cells: Ints,
    mean_snr: Floats,
    clarity: Floats32,
    even_share: Floats,
    active: Bools,
    nats: Floats,
) -> None:
    """Fill each user's nats on an even share, at the mean of its mean and peak SNR; 0 if away."""
    n_users, n_subchannels = clarity.shape[1:]
    power = np.empty(n_subchannels, np.float32)
    for cell in cells:
        n_active = 0
        for user in range(n_users):
            n_active += active[cell, user]
        for n in range(n_subchannels):
            power[n] = even_share[cell, n]
        for user in range(n_users):
            gain, total, peak_bits = clarity[cell, user], np.float32(0.0), np.int32(0)
            for n in range(n_subchannels):
                quality = np.float32(gain[n] * power[n])
                total += quality
                peak_bits = max(peak_bits, quality.view(np.int32))  # An integer maximum vectorises.
            typical = 0.5 * (total / n_subchannels + np.int32(peak_bits).view(np.float32))
            each = math.log1p(mean_snr[cell, user] * typical)
            nats[cell, user] = each * n_subchannels / n_active if active[cell, user] else 0.0


@kernel
def transmit(
    cells: Ints,
    actions: Floats,
    slots: Slots,
    average_bps: Floats,
    owners: Ints,
    shares: Floats,
    rate_bps: Floats,
) -> None:
    """Add eq. 7's rates to `rate_bps`. Powers are shares of the budget."""
    bps_per_nat = slots.subchannel_hz / math.log(2.0)
    market = new_market(average_bps.shape[1], owners.shape[1])
    limit_price, terms = np.empty(slots.load.shape[1]), np.empty((3, owners.shape[1]))
    for cell in cells:
        action, owner, share = actions[cell], owners[cell], shares[cell]
        open_market(market, slots.mean_snr[cell], slots.clarity[cell])
        contrast, weak_first, rate_cap = action[-3], action[-2], action[-1]
        nepers = WEIGHT_NEPERS * math.exp(CONTRAST_NEPERS * contrast)
        cap_nats = CAP_BPS / bps_per_nat / (1.0 - rate_cap + 1e-12)
        spending = 0.0
        for user in range(average_bps.shape[1]):
            even, weight = slots.even_nats[cell, user], slots.weight[cell, user]
            carried = (1.0 - weight) * average_bps[cell, user] / bps_per_nat
            if even > 1e-9 and carried < cap_nats:
                log_weight = nepers * action[user] - _WEAK_FIRST * weak_first * math.log(even)
                log_weight += math.log(weight) - carried / even
                market.softness[user] = even / weight
                market.pull[user] = log_weight * even / weight
                market.cap_nats[user] = (cap_nats - carried) / weight
                spending += even * math.exp(log_weight - weight)
        for limit in range(limit_price.size):
            opening = _OPENING_PRICE * slots.even_price[cell, limit] * spending
            limit_price[limit] = max(opening, _LOWEST_PRICE)
        _clear_market(market, slots.load[cell], limit_price, terms, share)
        for n in range(owner.size):
            owner[n] = market.owner[n]
        deliver(
            owner, share, slots.mean_snr[cell], slots.clarity[cell], slots.reported[cell],
            slots.fading[cell], slots.backoff, slots.subchannel_hz, rate_bps[cell],
        )  # fmt: skip


@kernel
def _clear_market(
    market: Market, load: Floats, limit_price: Floats, terms: Floats, share: Floats
) -> None:
    """Trade subchannels and price the limits in turn. What is left over a limit is scaled away."""
    _set_prices(market, load, limit_price)
    for sweep in range(_SWEEPS):
        trade(market, sweep)
        for _ in range(_PRICE_ROUNDS * (1 if sweep < _SWEEPS - 1 else 5)):
            if _reprice(market, load, limit_price, terms, share) < _PRICE_TOLERANCE:
                break
    pour(market, share)
    scale_into_limits(load, share)


@kernel
def _set_prices(market: Market, load: Floats, limit_price: Floats) -> None:
    price, log_price = market.price, market.log_price
    for n in range(price.size):
        price[n] = 0.0
    for limit in range(limit_price.size):
        each, row = limit_price[limit], load[limit]
        for n in range(price.size):
            price[n] += each * row[n]
    for n in range(price.size):
        log_price[n] = math.log(price[n])
    settle(market)


@kernel
def _reprice(
    market: Market, load: Floats, limit_price: Floats, terms: Floats, share: Floats
) -> float:
    """Move each limit's price to where it would just be met, and return the worst miss so far.

    Power plus floor is level over price, so that sum is what a price scales.
    """
    owner, level, price = market.owner, market.level, market.price
    pour(market, share)
    held_level, water, paid = terms[0], terms[1], terms[2]
    for n in range(share.size):
        held_level[n] = level[np.uint64(owner[n])] if owner[n] != FREE else 0.0
    worst = 0.0
    for limit in range(limit_price.size):
        each, row = limit_price[limit], load[limit]
        for n in range(share.size):  # Apart from the sums, the divisions vectorise.
            water[n] = row[n] * held_level[n] / price[n]
            paid[n] = water[n] * each * row[n] / price[n]
        used, volume, own = 1e-30, 1e-30, 0.0
        for n in range(share.size):
            used, volume, own = used + row[n] * share[n], volume + water[n], own + paid[n]
        factor = max(volume / (1.0 + max(volume - used, 0.0)), 0.1)
        factor **= 1.0 / max(own / volume, 0.5)  # The other limits' prices dilute this one's.
        limit_price[limit] = max(limit_price[limit] * factor, _LOWEST_PRICE)
        worst = max(worst, used - 1.0, (1.0 - used) * own / volume)
    _set_prices(market, load, limit_price)
    return worst
