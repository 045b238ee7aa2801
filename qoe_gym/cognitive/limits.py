"""Powers that keep to the budget and the interference limits, written `load @ share <= 1`."""

import numpy as np

from qoe_gym.kernels.arrays import Floats
from qoe_gym.kernels.jit import kernel, simd_kernel

_EVEN_ROUNDS = 10


@simd_kernel
def spend_within_limits(
    load: Floats, spending: Floats, rounds: int, price: Floats, share: Floats
) -> None:
    """Each subchannel buys a `share` of the power budget with its `spending`, which adds up to 1.

    Power costs `price @ load`. Each round scales a constraint's price by its use, which converges
    to the largest Σ spending ln(share). At the end the tightest constraint is just met.
    """
    n_limits, n_subchannels = load.shape
    tightest = 0.0
    for _ in range(rounds):
        for n in range(n_subchannels):
            share[n] = 0.0
        for limit in range(n_limits):
            limit_price, row = price[limit], load[limit]
            for n in range(n_subchannels):
                share[n] += limit_price * row[n]
        for n in range(n_subchannels):
            share[n] = spending[n] / share[n]
        tightest = 0.0
        for limit in range(n_limits):
            used, row = 0.0, load[limit]
            for n in range(n_subchannels):
                used += row[n] * share[n]
            price[limit] = max(price[limit] * used, 1e-3)  # so that it can rise again
            tightest = max(tightest, used)
    for n in range(n_subchannels):
        share[n] = share[n] / tightest if tightest > 0.0 else 0.0


@kernel
def even_shares(load: Floats, price: Floats, share: Floats) -> None:
    """The same power everywhere if the limits allow it, and else less where it leaks."""
    spending = np.empty(share.size)
    for n in range(share.size):
        spending[n] = 1.0 / share.size
    for limit in range(price.size):
        used = 0.0
        for n in range(share.size):
            used += load[limit, n] * spending[n]
        price[limit] = 1.0 if limit == 0 else 0.3 * min(used, 1.0)
    spend_within_limits(load, spending, _EVEN_ROUNDS, price, share)


@kernel
def scale_into_limits(load: Floats, share: Floats) -> None:
    """Scale the shares down together if they break a limit."""
    tightest = 1.0
    for row in load:
        used = 0.0
        for n in range(share.size):
            used += row[n] * share[n]
        tightest = max(tightest, used)
    for n in range(share.size):
        share[n] /= tightest
