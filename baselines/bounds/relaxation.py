"""The Lagrangian bound on an episode whose score follows its users' average rates.

Put any price on each user's average in each step. The score is (score − worth of the averages) +
worth of the rates behind them. A `Demand` bounds the first part, and a `Supply` the second.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from qoe_gym.baselines.bounds.demand import Demand
from qoe_gym.baselines.bounds.descent import settle_prices
from qoe_gym.baselines.bounds.future import Future
from qoe_gym.kernels.arrays import Floats

_ROUNDS = 300


class Supply(Protocol):
    """The slots, whose `n_limits` shared constraints have prices too."""

    n_limits: int

    def __call__(self, rate_price: Floats, limit_price: Floats) -> tuple[float, Floats, Floats]:
        """A bound on the rates' worth, the rates at it, and the share of each limit left."""


class Prices(NamedTuple):
    average: Floats  # [step, user], for one bit/s
    limit: Floats  # [step, limit]


@dataclass(frozen=True)
class Relaxation:
    future: Future
    supply: Supply
    demand: Demand

    def bound(self) -> float:
        """Infinite for a MOS that falls with the rate."""
        if not self.demand.is_monotone:
            return np.inf
        return min(self.bound_at(self.best_prices()), self.alone())

    def alone(self) -> float:
        """The bound at prices of 0, where each user has the cell to itself."""
        return self.demand(np.zeros(self.future.weight.shape))[0] / len(self.future.weight)

    def bound_at(self, prices: Prices) -> float:
        worth = self.supply(self.future.rate_prices(prices.average), prices.limit)[0]
        return (worth + self.demand(prices.average)[0]) / len(prices.average)

    def best_prices(self) -> Prices:
        future, n_users = self.future, self.future.active.shape[1]

        def split(price: Floats) -> Prices:
            return Prices(price[:, :n_users].copy(), price[:, n_users:].copy())

        def surplus(price: Floats) -> Floats:
            average, limit = split(price)
            _, rate_bps, left = self.supply(future.rate_prices(average), limit)
            spare_bps = future.averages(rate_bps) - self.demand(average, rough=True)[1]
            return np.hstack([spare_bps, left])

        # MOS rises by about 1 for each neper of rate.
        average = future.active / np.maximum(self.demand.most_bps, 1.0)
        limit = np.full((len(average), self.supply.n_limits), 0.2)
        return split(settle_prices(np.hstack([average, limit]), surplus, _ROUNDS))
