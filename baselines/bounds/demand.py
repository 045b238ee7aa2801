"""The most by which a step's score can exceed the price of its users' average rates.

MOS is read from a table. A rate earns the MOS of the point above it and pays for the point below,
so the result holds for any model that never falls, whatever its floors, steps and bends.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from qoe_gym.kernels.arrays import Bools, Floats
from qoe_gym.kernels.jit import kernel

# The scored MOS for rates `[..., user]`.
Mos = Callable[[Floats], Floats]

_RATES, _LEVELS = 8192, 2048
_LOWEST_SHARE = 1e-6  # of a user's highest rate, in its table
_ROUGH_POINTS = 256


class Demand(ABC):
    """`most_bps[step, user]` is the highest average that a user could have, were it alone."""

    def __init__(self, mos: Mos, active: Bools, most_bps: Floats) -> None:
        self.active, self.most_bps = active, most_bps
        shares = np.geomspace(_LOWEST_SHARE, 1.0, _RATES)[:, None]
        rate_bps = shares * np.maximum(most_bps.max(axis=0), 1.0)
        with np.errstate(divide="ignore"):
            table, self._most_mos = mos(rate_bps), mos(np.maximum(most_bps, rate_bps[0]))
        self.is_monotone = bool(np.isfinite(table).all() and (np.diff(table, axis=0) > -1e-9).all())
        # [user, point]: the rates from `_paid_bps` to the next point earn at most `_earned`.
        self._paid_bps = np.vstack([np.zeros(active.shape[1]), rate_bps[:-1]]).T.copy()
        self._earned = np.maximum.accumulate(table, dtype=np.float64).T.copy()

    @abstractmethod
    def __call__(self, price: Floats, rough: bool = False) -> tuple[float, Floats]:
        """The steps' total, and the averages that earn it. `rough` is quick, and no bound."""


class MeanMos(Demand):
    def __init__(self, mos: Mos, active: Bools, most_bps: Floats) -> None:
        super().__init__(mos, active, most_bps)
        self._share = active / active.sum(axis=1, keepdims=True)
        self._fine = self._paid_bps, self._earned
        self._rough = tuple(table[:, :: _RATES // _ROUGH_POINTS].copy() for table in self._fine)

    def __call__(self, price: Floats, rough: bool = False) -> tuple[float, Floats]:
        paid_bps, earned = self._rough if rough else self._fine
        return _best_rates(price, self._share, self.most_bps, self._most_mos, paid_bps, earned)


class LowestMos(Demand):
    """The lowest MOS reaches a level only if every active user pays for that level's rate."""

    def __init__(self, mos: Mos, active: Bools, most_bps: Floats) -> None:
        super().__init__(mos, active, most_bps)
        ceiling = np.where(active, self._most_mos, np.inf).min(axis=1)
        levels = np.linspace(min(self._earned.min(), ceiling.min()), ceiling.max(), _LEVELS + 1)
        self._gain = np.minimum(levels[1:], ceiling[:, None])  # [step, level]
        self._needed_bps = np.array(
            [
                paid[np.minimum(np.searchsorted(earned, levels[:-1]), _RATES - 1)]
                for paid, earned in zip(self._paid_bps, self._earned, strict=True)
            ]
        )

    def __call__(self, price: Floats, rough: bool = False) -> tuple[float, Floats]:
        tried = slice(None, None, _LEVELS // _ROUGH_POINTS if rough else 1)
        needed_bps = np.ascontiguousarray(self._needed_bps[:, tried])
        net = self._gain[:, tried] - (price * self.active) @ needed_bps
        return float(net.max(axis=1).sum()), needed_bps.T[net.argmax(axis=1)] * self.active


@kernel
def _best_rates(
    price: Floats, share: Floats, most_bps: Floats, most: Floats, paid_bps: Floats, earned: Floats
) -> tuple[float, Floats]:
    total, wanted_bps = 0.0, np.zeros(price.shape)
    for step in range(price.shape[0]):
        for user in range(price.shape[1]):
            if share[step, user] == 0.0:
                continue
            unit_price, best, best_bps = price[step, user] / share[step, user], -np.inf, 0.0
            highest_bps, highest = most_bps[step, user], most[step, user]
            for point in range(paid_bps.shape[1]):
                rate_bps = paid_bps[user, point]
                if rate_bps > highest_bps:
                    break
                net = min(earned[user, point], highest) - unit_price * rate_bps
                if net > best:
                    best, best_bps = net, rate_bps
            total += share[step, user] * best
            wanted_bps[step, user] = best_bps
    return total, wanted_bps
