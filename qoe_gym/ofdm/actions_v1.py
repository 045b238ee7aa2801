"""The compact action of -v1: each user asks for a multiple of its even rate.

The decoder gives rates in the proportions asked for, as high as the power allows (the problem of
Shen, Andrews and Evans). It sees neither pages nor MOS.
"""

import math

import numpy as np

from qoe_gym.kernels.arrays import Bools, Floats, Floats32, Ints
from qoe_gym.kernels.jit import kernel, simd_kernel
from qoe_gym.radio.auction import FREE, Market, new_market, open_market, pour, settle, trade
from qoe_gym.simulation.subchannels import deliver

# An entry of ±1 scales a user's request by e^±this.
REQUEST_NEPERS = 2.5
_SWEEPS = 4
# A user's own subchannels are about this much better than its mean.
PICKING_GAIN = 2.0


@simd_kernel
def even_rates(
    cells: Ints, mean_snr: Floats, fading: Floats32, active: Bools, fade: Floats, nats: Floats
) -> None:
    """Fill each user's mean fading, and its nats on an even share of band and power; 0 if away."""
    n_users, n_subchannels = fading.shape[1:]
    for cell in cells:
        n_active = 0
        for user in range(n_users):
            n_active += active[cell, user]
        for user in range(n_users):
            gain, total = fading[cell, user], np.float32(0.0)
            for n in range(n_subchannels):
                total += gain[n]
            fade[cell, user] = total / n_subchannels
            each = math.log1p(PICKING_GAIN * mean_snr[cell, user] * fade[cell, user])
            nats[cell, user] = each * n_subchannels / n_active if active[cell, user] else 0.0


@kernel
def transmit(
    cells: Ints,
    actions: Floats,
    even_nats: Floats,
    budget_snr: Floats,
    reported: Floats32,
    fading: Floats32,
    backoff: float,
    budget_w: float,
    subchannel_hz: float,
    owners: Ints,
    powers_w: Floats,
    rate_bps: Floats,
) -> None:
    """Add eq. 3's rates to `rate_bps`. `budget_snr` is the mean SNR with the whole budget."""
    wanted_nats = np.empty(even_nats.shape[1])
    market = new_market(wanted_nats.size, owners.shape[1])
    for cell in cells:
        asked, n_asking = 1e-300, 0
        for user in range(wanted_nats.size):
            multiple = math.exp(REQUEST_NEPERS * actions[cell, user])
            wanted_nats[user] = multiple * even_nats[cell, user]
            if wanted_nats[user] > 0.0:
                asked, n_asking = asked + multiple, n_asking + 1
        owner, share = market.owner, powers_w[cell]
        open_market(market, budget_snr[cell], reported[cell])
        _serve_in_proportion(market, wanted_nats, n_asking / asked, share)
        deliver(
            owner, share, budget_snr[cell], reported[cell], reported[cell], fading[cell], backoff,
            subchannel_hz, rate_bps[cell],
        )  # fmt: skip
        for n in range(share.size):
            owners[cell, n], share[n] = owner[n], share[n] * budget_w


@kernel
def _serve_in_proportion(market: Market, wanted_nats: Floats, scale: float, share: Floats) -> None:
    """Trade subchannels at rates of `scale * wanted_nats`, and move the scale to fit the budget."""
    for user in range(wanted_nats.size):
        market.cap_nats[user] = math.inf if wanted_nats[user] > 0.0 else 0.0
        market.pull[user] = scale * wanted_nats[user]
    settle(market)
    for sweep in range(2 * _SWEEPS):
        if sweep < _SWEEPS:
            trade(market, sweep)
            settle(market)
        scale = _spend_budget(market, wanted_nats, scale)
        if not settle(market) and sweep >= _SWEEPS - 1:
            break
    pour(market, share)
    total = 0.0
    for n in range(share.size):
        total += share[n]
    for n in range(share.size):
        share[n] = share[n] / total if total > 0.0 else 0.0


@kernel
def _spend_budget(market: Market, wanted_nats: Floats, scale: float) -> float:
    """Newton's method on ln(power + floors), which is convex and nearly linear in the scale."""
    owner, floor, count, log_sum = market.owner, market.floor, market.n_held, market.log_sum
    volume = 1.0
    for n in range(owner.size):
        volume += floor[n, owner[n]] if owner[n] != FREE else 0.0
    for _ in range(12):
        top = -math.inf
        for user in range(count.size):
            if count[user] > 0.0:
                top = max(top, (scale * wanted_nats[user] - log_sum[user]) / count[user])
        total = slope = 0.0
        for user in range(count.size):
            if count[user] > 0.0:
                level = math.exp((scale * wanted_nats[user] - log_sum[user]) / count[user] - top)
                total, slope = total + count[user] * level, slope + wanted_nats[user] * level
        if slope == 0.0:
            break
        step = (top + math.log(total / volume)) * total / slope
        scale = max(scale - step, 0.01 * scale)
        if abs(step) < 1e-4 * scale:
            break
    for user in range(wanted_nats.size):
        market.pull[user] = scale * wanted_nats[user]
    return scale
