"""The fewest users that each step must miss, even if all slots before it served that step alone.

At any prices, the averages of the satisfied users cost no more than the most that those slots'
blocks can be worth.
"""

import numpy as np

from qoe_gym.baselines.bounds.descent import settle_prices
from qoe_gym.baselines.bounds.future import Future
from qoe_gym.kernels.arrays import Bools, Floats, Ints
from qoe_gym.kernels.jit import kernel

_ROUNDS = 40
# Older slots are bounded user by user. Under a window of 10 steps, they weigh 0.2%.
_REMEMBERED_STEPS = 60
_ROUNDING = 1e-9


class Quotas:
    """`future.links` are the rates that would arrive, the max-rate totals and the plans' quotas."""

    def __init__(self, future: Future, plan: Ints, required_bps: Floats) -> None:
        self._future, (self._rate_bps, _, self._quota) = future, future.links
        self._members = [np.flatnonzero(plan == index) for index in range(self._quota.shape[1])]
        self.total = self._quota.sum(axis=1).astype(np.int64)
        self.alone_bps = future.averages(self._rate_bps.sum(axis=2))
        self.can_count = future.active & (self.alone_bps * (1 + _ROUNDING) >= required_bps)
        self.needed_bps = np.where(self.can_count, required_bps, 0.0)

    def cheapest(self, price: Floats) -> tuple[Ints, Floats]:
        """Each user's place in line, and `[step, k]`, the least price of k users who count."""
        bill = np.where(self.can_count, price * self.needed_bps, np.inf)
        for quota, users in zip(self._quota.T, self._members, strict=True):
            bill[:, users] = np.where(
                _places(bill[:, users]) < quota[:, None], bill[:, users], np.inf
            )
        bills = np.zeros((len(bill), bill.shape[1] + 1))
        bills[:, 1:] = np.sort(bill).cumsum(axis=1)
        return _places(bill), bills

    def fewest_missing(self) -> Ints:
        most = self.total.copy()
        undecided = most > 0

        def surplus(price: Floats) -> Floats:
            """Every round's prices are a proof. The next try to rule out one more user."""
            worth, average_bps = _sell_pasts(
                self._rate_bps, self._future.weight, self.alone_bps, price, undecided
            )
            place, bills = self.cheapest(price)
            affordable = (bills[:, 1:] <= worth[:, None] * (1 + _ROUNDING)).sum(axis=1)
            most[undecided] = np.minimum(most, affordable)[undecided]
            # These averages can be had, near enough, so no prices will prove more.
            undecided[self._satisfied(average_bps) >= most] = False
            return average_bps - (place < most[:, None]) * self.needed_bps

        settle_prices(self.can_count / (self.alone_bps + 1.0), surplus, _ROUNDS)
        return self.total - most

    def _satisfied(self, average_bps: Floats) -> Ints:
        met = self.can_count & (average_bps >= self.needed_bps)
        counts = np.array([met[:, users].sum(axis=1) for users in self._members])
        return np.minimum(counts.T, self._quota).sum(axis=1)


def _places(values: Floats) -> Ints:
    return values.argsort(axis=1).argsort(axis=1)


@kernel
def sell_blocks(price: Floats, rate_bps: Floats, got_bps: Floats) -> float:
    """One slot's highest worth. Fills `got_bps` with each user's rate at it."""
    n_users, n_blocks = rate_bps.shape
    best, owner = np.zeros(n_blocks), np.zeros(n_blocks, np.int64)
    for user in range(n_users):
        got_bps[user], own_price = 0.0, price[user]
        for block in range(n_blocks):
            offer = own_price * rate_bps[user, block]
            owner[block] = max(owner[block], user if offer > best[block] else 0)
            best[block] = max(best[block], offer)
    worth = 0.0
    for block in range(n_blocks):
        worth += best[block]
        got_bps[owner[block]] += rate_bps[owner[block], block]
    return worth


@kernel
def _sell_pasts(
    rate_bps: Floats, weight: Floats, alone_bps: Floats, price: Floats, wanted: Bools
) -> tuple[Floats, Floats]:
    """For each `wanted` step, the most that its averages can be worth, and those averages."""
    n_steps, n_users = price.shape
    worth, average_bps = np.zeros(n_steps), np.zeros(price.shape)
    kept, rate_price, got_bps = np.zeros(n_users), np.zeros(n_users), np.zeros(n_users)
    for step in range(n_steps):
        if not wanted[step]:
            continue
        forgotten = step - _REMEMBERED_STEPS
        for user in range(n_users):
            kept[user] = 1.0
        for past in range(step, max(forgotten, -1), -1):
            for user in range(n_users):
                rate_price[user] = kept[user] * weight[past, user] * price[step, user]
            worth[step] += sell_blocks(rate_price, rate_bps[past], got_bps)
            for user in range(n_users):
                average_bps[step, user] += kept[user] * weight[past, user] * got_bps[user]
                kept[user] *= 1.0 - weight[past, user]
        for user in range(n_users if forgotten >= 0 else 0):
            worth[step] += kept[user] * price[step, user] * alone_bps[forgotten, user]
    return worth, average_bps
