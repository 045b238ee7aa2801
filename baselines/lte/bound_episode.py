"""An upper bound on an episode with averages or late reports.

Put any price on each user's average in each step. A step then either meets its quotas, pays for
its cheapest users and sells its blocks for their rate as well as their price, or it pays for fewer
users and sells its blocks for their price alone. The bound takes the better of the two.
"""

import numpy as np

from qoe_gym.baselines.bounds.descent import settle_prices
from qoe_gym.baselines.bounds.future import read_future
from qoe_gym.baselines.lte.bound_outages import Quotas, sell_blocks
from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.lte.link import CQI_STEPS
from qoe_gym.lte.simulator import LTESimulator

_ROUNDS = 300
# The search mixes a step's two cases while their values are about this close.
_SOFTNESS = 0.05


def episode_bound(simulator: LTESimulator, seed: int) -> float:
    market = Market(simulator, seed)
    prices = market.best_prices(), np.zeros(market.future.weight.shape)
    return min(market.trade(price)[0] for price in prices)


class Market:
    """Prices are `[step, user]`, for one bit/s of the average."""

    def __init__(self, simulator: LTESimulator, seed: int) -> None:
        self.future = read_future(simulator, seed, _links)
        self.rate_bps, self.max_total_bps, _ = self.future.links
        self.quotas = Quotas(self.future, simulator.plan, simulator.required_bps)
        self.missing = self.quotas.fewest_missing()
        total, count = self.quotas.total[:, None], np.arange(simulator.config.n_users + 1)
        is_outage = count <= total - np.maximum(self.missing, 1)[:, None]
        # [step, users satisfied]
        self._outage_score = np.where(is_outage, count / np.maximum(total, 1) - 1.0, -np.inf)

    def best_prices(self) -> Floats:
        first = 0.1 * self.quotas.can_count / (self.quotas.alone_bps + 1.0)
        return settle_prices(first, lambda price: self.trade(price)[1], _ROUNDS)

    def trade(self, price: Floats) -> tuple[float, Floats]:
        """The bound at these prices, and the averages supplied less those demanded."""
        quotas, rate_price = self.quotas, self.future.rate_prices(price)
        place, bills = quotas.cheapest(price)
        share_price = 1.0 / np.maximum(self.max_total_bps, 1.0)
        met, met_bps = _sell(rate_price + share_price[:, None], self.rate_bps)
        met += self.max_total_bps == 0  # With no rate to be had, the share is 1.
        met -= np.where(self.missing > 0, np.inf, bills[np.arange(len(met)), quotas.total])
        missed, missed_bps = _sell(rate_price, self.rate_bps)
        outage = self._outage_score - bills
        missed += outage.max(axis=1)

        meets = 0.5 + 0.5 * np.tanh((met - missed) / _SOFTNESS)[:, None]
        supplied_bps = self.future.averages(meets * met_bps + (1 - meets) * missed_bps)
        satisfied = meets * (place < quotas.total[:, None])
        satisfied += (1 - meets) * (place < outage.argmax(axis=1)[:, None])
        return float(np.maximum(met, missed).mean()), supplied_bps - satisfied * quotas.needed_bps


def _links(simulator: LTESimulator) -> tuple[Floats, Floats, Ints]:
    channel, (thresholds, gains_bps) = simulator.channel, CQI_STEPS
    rate_bps = simulator.rate_bps[0].astype(np.float64)
    max_total_bps = rate_bps.max(axis=0).sum()
    if simulator.config.report_delay_s > 0:
        cqi = np.searchsorted(thresholds, channel.mean.snr[0, :, None] * channel.fading[0], "right")
        rate_bps *= rate_bps <= np.append(0, gains_bps.cumsum())[cqi]
    return rate_bps, max_total_bps, simulator.quota[0]


@kernel
def _sell(price: Floats, rate_bps: Floats) -> tuple[Floats, Floats]:
    worth, got_bps = np.zeros(len(price)), np.zeros(price.shape)
    for step in range(len(price)):
        worth[step] = sell_blocks(price[step], rate_bps[step], got_bps[step])
    return worth, got_bps
