"""The set network's work between its matrix products, compiled.

Arrays are `[width, user, batch]`, so that every inner loop is long and contiguous.
"""

import numpy as np
from numpy.typing import NDArray

from qoe_gym.kernels.arrays import Floats32
from qoe_gym.kernels.jit import simd_kernel

F = np.float32
# What an inactive user counts as in a maximum. SiLU is above -0.28, so embeddings stay above this
# at any depth in use.
ABSENT = -2.0


@simd_kernel
def _sigmoid(x: np.float32) -> np.float32:
    """To 2e-7. A call to libm's exp would keep loops from using SIMD."""
    power = min(max(x * F(-1.4426950408889634), F(-60)), F(60))  # exp(-x) is 2 ** power
    whole = np.floor(power + F(0.5))
    r = (power - whole) * F(0.6931471805599453)
    series = F(1 / 6) + r * (F(1 / 24) + r * (F(1 / 120) + r * F(1 / 720)))
    series = F(1) + r * (F(1) + r * (F(1 / 2) + r * series))
    return F(1) / (F(1) + series * np.int32((np.int32(whole) + 127) << 23).view(np.float32))


@simd_kernel
def activate(
    products: Floats32, offsets: Floats32, below: Floats32, residual: bool, hidden: Floats32
) -> None:
    """`hidden` gets SiLU(products + offsets), plus `below` if `residual`; `products` its slope."""
    width, n_users, n_rows = products.shape
    for unit in range(width):
        for user in range(n_users):
            for row in range(n_rows):
                x = products[unit, user, row] + offsets[unit, row]
                gate = _sigmoid(x)
                hidden[unit, user, row] = x * gate
                products[unit, user, row] = gate + x * gate * (F(1) - gate)
            if residual:
                for row in range(n_rows):
                    hidden[unit, user, row] += below[unit, user, row]


@simd_kernel
def pool(hidden: Floats32, shares: Floats32, pooled: Floats32, leaders: NDArray[np.int32]) -> None:
    """`pooled` gets the means by `shares`, then the maxima; `leaders` the users that have those."""
    width, n_users, n_rows = hidden.shape
    means, maxima = pooled[:width], pooled[width:]
    for unit in range(width):
        for row in range(n_rows):
            means[unit, row], maxima[unit, row], leaders[unit, row] = 0, -np.inf, -1
        for user in range(n_users):
            for row in range(n_rows):
                value, share = hidden[unit, user, row], shares[user, row]
                highest, leader = maxima[unit, row], leaders[unit, row]
                means[unit, row] += value * share
                value = value if share > 0 else F(ABSENT)
                maxima[unit, row] = value if value > highest else highest
                leaders[unit, row] = np.int32(user) if value > highest else leader


@simd_kernel
def pass_back(
    by_hidden: Floats32,
    by_pooled: Floats32,
    shares: Floats32,
    leaders: NDArray[np.int32],
    slopes: Floats32,
    by_products: Floats32,
    by_offsets: Floats32,
) -> None:
    """Gradients through `pool`, added to `by_hidden`, and on through `activate`."""
    width, n_users, n_rows = slopes.shape
    by_means, by_maxima = by_pooled[:width], by_pooled[width:]
    for unit in range(width):
        for row in range(n_rows):
            by_offsets[unit, row] = 0
        for user in range(n_users):
            for row in range(n_rows):
                share, by_maximum = shares[user, row], by_maxima[unit, row]
                leads = (leaders[unit, row] == np.int32(user)) & (share > 0)
                pooled = by_means[unit, row] * share + (by_maximum if leads else F(0))
                by_hidden[unit, user, row] += pooled
            for row in range(n_rows):
                gradient = by_hidden[unit, user, row] * slopes[unit, user, row]
                by_products[unit, user, row] = gradient
                by_offsets[unit, row] += gradient
