"""The supply of slots in which each subchannel has one owner and a power."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from qoe_gym.baselines.bounds.demand import Demand
from qoe_gym.baselines.bounds.future import Future
from qoe_gym.baselines.bounds.relaxation import Relaxation
from qoe_gym.kernels.arrays import Bools, Floats
from qoe_gym.kernels.jit import kernel

_LEAST_SNR = 1e-100


def arrives(simulator: Any) -> Bools:
    """`[user, subchannel]`: whether a rate chosen from the report would get through."""
    channel = simulator.channel
    holds = channel.fading[0] >= channel.backoff * channel.reported_fading[0].astype(np.float64)
    return holds & simulator.population.active[0, :, None]


def relax_subchannels(
    future: Future, config: Any, demand_class: Callable[..., Demand], model: Callable[..., Floats]
) -> Relaxation:
    """`future.links` are the `snr` and `load` of `Subchannels`."""

    def mos(rate_bps: Floats) -> Floats:
        found = np.asarray(model(rate_bps), np.float64)
        return np.clip(found, 1.0, 5.0) if config.clip_mos else found

    snr, load = future.links
    supply = Subchannels(snr, load, config.subchannel_hz)
    most_bps = future.averages(supply.alone_bps() * future.active)
    return Relaxation(future, supply, demand_class(mos, future.active, most_bps))


class Subchannels:
    """`snr[step, user, subchannel]` is with the whole budget, and 0 where nothing would arrive.

    Shares of the budget obey `load[step] @ share <= 1`, whose first row is the budget's own.
    """

    def __init__(self, snr: Floats, load: Floats, subchannel_hz: float) -> None:
        self._floor = 1.0 / np.maximum(snr, _LEAST_SNR)
        self._log_snr = -np.log(self._floor)
        self._load, self.n_limits = load, load.shape[1]
        self._bps_per_nat = subchannel_hz / math.log(2.0)

    def alone_bps(self) -> Floats:
        """`[step, user]`: the dual of water-filling, which is a bound at any level."""
        filled = 1.0 + np.sort(self._floor).cumsum(axis=2)
        level = (filled / np.arange(1, filled.shape[2] + 1)).min(axis=2)
        nats = np.maximum(self._log_snr + np.log(level)[:, :, None], 0.0)
        return self._bps_per_nat * ((nats + np.expm1(-nats)).sum(axis=2) + 1.0 / level)

    def __call__(self, rate_price: Floats, limit_price: Floats) -> tuple[float, Floats, Floats]:
        cost = np.einsum("tl,tln->tn", limit_price, self._load)
        worth, nats, share = _sell(
            rate_price * self._bps_per_nat, cost, np.log(cost), self._log_snr, self._floor
        )
        left = 1.0 - np.einsum("tln,tn->tl", self._load, share)
        return worth + limit_price.sum(), nats * self._bps_per_nat, left


@kernel
def _sell(
    nat_price: Floats, cost: Floats, log_cost: Floats, log_snr: Floats, floor: Floats
) -> tuple[float, Floats, Floats]:
    """Each subchannel goes to the user whose rate there is worth most, net of the power's cost."""
    n_steps, n_users, n_subchannels = log_snr.shape
    worth, nats, share = 0.0, np.zeros(nat_price.shape), np.zeros(cost.shape)
    best, owner = np.empty(n_subchannels), np.empty(n_subchannels, np.int64)
    log_price = np.empty(n_users)
    for step in range(n_steps):
        for n in range(n_subchannels):
            best[n], owner[n] = 0.0, -1
        for user in range(n_users):
            price = nat_price[step, user]
            if price > 0.0:
                log_price[user] = offset = math.log(price)
                for n in range(n_subchannels):
                    sent = offset + log_snr[step, user, n] - log_cost[step, n]
                    net = price * (sent - 1.0) + cost[step, n] * floor[step, user, n]
                    net = net if sent > 0.0 else 0.0
                    owner[n] = max(owner[n], user if net > best[n] else -1)
                    best[n] = max(best[n], net)
        for n in range(n_subchannels):
            user = owner[n]
            if user >= 0:
                worth += best[n]
                nats[step, user] += log_price[user] + log_snr[step, user, n] - log_cost[step, n]
                share[step, n] = nat_price[step, user] / cost[step, n] - floor[step, user, n]
    return worth, nats, share
