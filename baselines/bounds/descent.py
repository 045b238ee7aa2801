"""The search for prices. Any prices give a valid bound, so it only has to come near the best."""

from collections.abc import Callable

import numpy as np

from qoe_gym.kernels.arrays import Floats

_LAST_STEP = 0.025  # of the first
_MOMENTUM, _SCALE_MEMORY = 0.7, 0.95


def settle_prices(
    price: Floats, surplus: Callable[[Floats], Floats], rounds: int, first_nepers: float = 0.4
) -> Floats:
    """Lower each price while `surplus(price)`, its supply less its demand, is positive.

    These are Adam's steps (Kingma and Ba) on the logarithms, since prices lie decades apart. The
    result is the mean of the last fifth, in which demands that jump have averaged out.
    """
    trend, square, total = np.zeros((3, *price.shape))
    n_averaged = max(rounds // 5, 1)
    for turn, nepers in enumerate(first_nepers * np.geomspace(1.0, _LAST_STEP, rounds), 1):
        slope = surplus(price)
        trend += (1 - _MOMENTUM) * (slope - trend)
        square += (1 - _SCALE_MEMORY) * (slope * slope - square)
        scale = np.sqrt(square / (1 - _SCALE_MEMORY**turn)) * (1 - _MOMENTUM**turn)
        price = price * np.exp(-nepers * trend / (scale + 1e-300))
        if turn > rounds - n_averaged:
            total += price
    return total / n_averaged
