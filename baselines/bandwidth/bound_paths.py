"""A tighter bound where MOS is convex in the rate, as a file's is.

Prices on the averages let a user hold a high one in a fraction of each step, though it takes many
steps to build. Here only each slot's band has a price, and each user's best path of averages comes
from a dynamic programme.
"""

import numpy as np

from qoe_gym.baselines.bounds.demand import Mos
from qoe_gym.baselines.bounds.descent import settle_prices
from qoe_gym.baselines.bounds.future import Future
from qoe_gym.kernels.arrays import Floats
from qoe_gym.kernels.jit import kernel

_ROUNDS, _FIRST_NEPERS = 80, 0.08
_POINTS, _ROUGH_POINTS = 16384, 256
_LOWEST_SHARE = 5e-3  # of a user's highest average, in its grid


def path_bound(future: Future, mos: Mos, alone_bps: Floats, band_price: Floats) -> float:
    """`band_price[step]` is where the search starts."""
    share = future.active / future.active.sum(axis=1, keepdims=True)
    most_bps = np.maximum(future.averages(alone_bps).max(axis=0), 1.0)

    def users(n_points: int) -> list[tuple[Floats, ...]]:
        grid_bps = np.geomspace(_LOWEST_SHARE, 1.0, n_points)[:, None] * most_bps
        tables = share, future.weight, alone_bps, grid_bps, mos(grid_bps)
        return list(zip(*(table.T.copy() for table in tables), strict=True))

    def surplus(price: Floats) -> Floats:
        return 1.0 - np.sum([_best_path(price, True, *user)[1] for user in rough], axis=0)

    rough = users(_ROUGH_POINTS)
    price = settle_prices(band_price, surplus, _ROUNDS, _FIRST_NEPERS)
    total = price.sum() + sum(_best_path(price, False, *user)[0] for user in users(_POINTS))
    return float(total / len(price))


@kernel
def _best_path(
    price: Floats,
    rough: bool,
    share: Floats,
    weight: Floats,
    alone_bps: Floats,
    grid_bps: Floats,
    mos: Floats,
) -> tuple[float, Floats]:
    """One user's most MOS net of the prices, and if `rough`, its part of each slot's band.

    A point of the grid stands for the averages down to the point below, and pays for the lowest.
    A rough one pays for itself, which is no bound but has no bias.
    """
    n_steps, n_points = len(price), len(grid_bps)
    later, now, net = np.zeros(n_points), np.zeros(n_points), np.zeros(n_points)
    move = np.zeros((n_steps if rough else 1, n_points), np.int64)
    paid_bps, queue = np.zeros(n_points), np.zeros(n_points, np.int64)
    for point in range(1, n_points):
        paid_bps[point] = grid_bps[point if rough else point - 1]
    for step in range(n_steps - 1, -1, -1):
        reach_bps, row = weight[step] * alone_bps[step], step if rough else 0
        unit_price = price[step] / max(reach_bps, 1.0)
        for point in range(n_points):
            later[point] += share[step] * mos[point]
            net[point] = later[point] - unit_price * paid_bps[point]
        # `queue[head:tail]` holds the points in reach that no higher one beats.
        unserved = head = tail = offered = 0
        for point in range(n_points):
            carried_bps = (1.0 - weight[step]) * grid_bps[point]
            while unserved + 1 < n_points and paid_bps[unserved + 1] <= carried_bps:
                unserved += 1
            while offered < n_points and paid_bps[offered] <= carried_bps + reach_bps:
                while tail > head and net[queue[tail - 1]] <= net[offered]:
                    tail -= 1
                queue[tail], tail, offered = offered, tail + 1, offered + 1
            while head < tail and queue[head] <= unserved:
                head += 1
            now[point], move[row, point] = later[unserved], unserved
            served = net[queue[head]] + unit_price * carried_bps if head < tail else -np.inf
            if served > now[point]:
                now[point], move[row, point] = served, queue[head]
        later, now = now, later
    held, point = np.zeros(n_steps), 0
    for step in range(n_steps if rough else 0):
        carried_bps, point = (1.0 - weight[step]) * grid_bps[point], move[step, point]
        if paid_bps[point] > carried_bps:
            held[step] = (paid_bps[point] - carried_bps) / (weight[step] * alone_bps[step])
    return later[0], held
