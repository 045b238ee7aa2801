"""Share one resource between users with any utilities, concave or not, by dynamic programming."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel

# Maps amounts[user, g] to utilities[user, g].
Utility = Callable[[Floats], Floats]

_REACH = 8
_ZOOM = 4.0
_ROUNDS = 5
_WORTH_PRUNING = 10**7  # steps of the programme
_COARSE, _PRICE_TRIALS = 8, 14


def best_split(utilities: Floats, budget: int) -> Ints:
    """The g of each user that maximises the sum of utilities[user, g], with Σ g <= budget."""
    if utilities.size * budget > _WORTH_PRUNING:
        utilities = _without_hopeless(utilities[:, : budget + 1], budget)
    return best_splits(utilities, np.array([budget]))[0]


def _without_hopeless(utilities: Floats, budget: int) -> Floats:
    """Minus infinity in place of each choice that is in no best split.

    At any price for the resource, the users' largest profits plus the budget's worth are at least
    a split's sum plus all that its users forgo of their profits. So in a best split, nobody forgoes
    more than the gap between that bound and some feasible split.
    """
    amounts, users = np.arange(utilities.shape[1]), np.arange(len(utilities))
    if not (np.isfinite(utilities[:, 0]).all() and np.isfinite(utilities.max())):
        return np.ascontiguousarray(utilities)
    # At this price nobody buys. A coarse grid is enough to find a good one.
    price, step = 1.0 + utilities.max() - utilities[:, 0].min(), 2.0**16
    coarse = np.ascontiguousarray(utilities[:, ::_COARSE])
    split = np.zeros(len(utilities), np.int64)
    for _ in range(_PRICE_TRIALS):
        bought = _COARSE * (coarse - price / step * amounts[::_COARSE]).argmax(axis=1)
        if bought.sum() <= budget:
            price, split = price / step, bought
        step **= 0.5
    more = np.minimum(split + budget - split.sum(), amounts[-1])
    reached = utilities[users, split]
    feasible = reached.sum() + max((utilities[users, more] - reached).max(), 0.0)
    profit = utilities - price * amounts
    largest = profit.max(axis=1)
    gap = largest.sum() + price * budget - feasible
    rounding = 1e-9 * (np.abs(largest).sum() + price * budget + abs(feasible))
    return np.where(profit >= (largest - gap - rounding)[:, None], utilities, -np.inf)


def picked(table: NDArray[Any], split: Ints) -> NDArray[Any]:
    return table[np.arange(len(split)), split]


def polish(utility: Utility, amounts: Floats, total: float, step: float) -> Floats:
    """Improve feasible `amounts` by solving again on ever finer grids around them."""
    moves = np.arange(-_REACH, _REACH + 1)
    for _ in range(_ROUNDS):
        grid = amounts[:, None] + step * moves
        spare = min(int(max(total - amounts.sum(), 0.0) / step), _REACH * amounts.size)
        utilities = np.where(grid < 0, -np.inf, utility(grid))
        amounts = picked(grid, best_split(utilities, _REACH * amounts.size + spare))
        step /= _ZOOM
    return amounts


@kernel
def best_splits(utilities: Floats, budgets: Ints) -> Ints:
    """`best_split` for each of several ascending budgets, at the cost of one."""
    n_users, choices = utilities.shape
    size = budgets[-1] + 1
    # before[user, b]: the most that the users before this one can make of a budget b.
    before = np.empty((n_users, size))
    for user in range(n_users):
        for b in range(size):
            before[user, b] = 0.0 if user == 0 else -math.inf
    for user in range(n_users - 1):
        source = before[user]
        record = -math.inf
        for g in range(min(choices, size)):
            gain = utilities[user, g]
            if gain > record:  # More for no gain is never needed: MOS is flat below 1 and above 5.
                record = gain
                target = before[user + 1, g:]
                for b in range(size - g):
                    value = source[b] + gain
                    target[b] = value if value > target[b] else target[b]
    splits = np.empty((budgets.size, n_users), np.int64)
    for row in range(budgets.size):
        left = budgets[row]
        for user in range(n_users - 1, -1, -1):
            record, choice = -math.inf, 0
            for g in range(min(choices, left + 1)):
                value = before[user, left - g] + utilities[user, g]
                if value > record:
                    record, choice = value, g
            splits[row, user] = choice
            left -= choice
    return splits
