"""Prices for a slot from the Lagrangian dual, and the owners and powers that they suggest."""

from dataclasses import dataclass

import numpy as np

from qoe_gym.baselines.solvers.dual import Demand, Market, Utility, lower_prices
from qoe_gym.baselines.solvers.slot import Slot
from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.simulation.subchannels import UNUSED, owned_gains

_EMPTY = np.empty(0)
_NO_UTILITY = Utility(_EMPTY, _EMPTY, _EMPTY, _EMPTY, _EMPTY)
_NO_DEMAND = Demand(_EMPTY, _EMPTY, 1.0)
_ANY_OWNER = np.empty(0, np.int64)


@dataclass(frozen=True)
class Prices:
    """`rate[K]` is the price of a nat and `power[N]` that of the whole budget on a subchannel.

    A user who cannot be served has the price 0, and no part in `dual_value`.
    """

    rate: Floats
    power: Floats
    dual_value: float

    def best_owners(self, slot: Slot) -> Ints:
        """For each subchannel, the user with the largest surplus, or else the nearest to one."""
        snr = self.rate[:, None] * slot.gain / self.power
        active = np.maximum(snr, 1.0)
        surplus = self.rate[:, None] * (np.log(active) - 1 + 1 / active)
        return np.where(snr > 1.0, surplus, snr - 1.0).argmax(axis=0)

    def powers_w(self, slot: Slot, owner: Ints) -> Floats:
        """Water-filling at these prices, scaled so that the tightest constraint is just met."""
        gain = owned_gains(slot.gain, owner)
        share = np.maximum(self.rate[owner] / self.power - 1 / np.maximum(gain, 1e-300), 0.0)
        tightest = (slot.load @ share).max()
        return share * (slot.power_w / tightest) if tightest > 0 else share


def price_utility(
    slot: Slot, utility: Utility, tolerance: float, owner: Ints | None = None
) -> Prices:
    """Prices for the largest sum of utilities, with any owners or with the given ones."""
    return _price(slot, utility, _NO_DEMAND, tolerance, owner)


def price_demand(slot: Slot, demand: Demand, tolerance: float) -> Prices:
    """Prices for the largest fair multiple of the demand, whose logarithm `dual_value` bounds."""
    return _price(slot, _NO_UTILITY, demand, tolerance, None)


def _price(
    slot: Slot, utility: Utility, demand: Demand, tolerance: float, owner: Ints | None
) -> Prices:
    n_users, n_subchannels = slot.gain.shape
    gain = slot.gain if owner is None else slot.gain * (owner == np.arange(n_users)[:, None])
    live = gain.max(axis=1) > 0
    rate_price = np.zeros(n_users)
    if not live.any():
        return Prices(rate_price, np.ones(n_subchannels), 0.0)
    if not live.all():
        gain = gain[live]
        if len(demand.amount):
            demand = Demand(demand.amount[live], demand.offset[live], demand.exponent)
        else:
            utility = Utility(*(field[live] for field in utility))
        if owner is not None:
            owner = np.where((owner != UNUSED) & live[owner], np.cumsum(live)[owner] - 1, UNUSED)
    log_gain = np.log(np.maximum(gain, 1e-300))
    market = Market(
        gain, log_gain, slot.load, utility, demand, _ANY_OWNER if owner is None else owner
    )
    prices = _first_prices(gain, slot.load)
    value = lower_prices(market, prices, 0.3 / n_subchannels, tolerance / n_subchannels)
    rate_price[live] = prices[: len(gain)]
    return Prices(rate_price, prices[len(gain) :] @ slot.load, value)


def _first_prices(gain: Floats, load: Floats) -> Floats:
    """Prices at which every user would put some power on its best subchannel."""
    limit_price = 0.2 / np.maximum(np.median(load, axis=1), 1.0) / len(load)
    best = (gain / (limit_price @ load)).max(axis=1)
    return np.concatenate((0.2 / gain.shape[1] + 1.5 / best, limit_price))
