"""The rate that a MOS target needs: the generalised inverse (Sousa et al., eq. 5)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from qoe_gym.kernels.arrays import Floats

# A target that this rate misses counts as out of reach.
MAX_RATE_BPS = 1e12


def required_rate_bps(mos_model: Callable[[Floats], Floats], target_mos: ArrayLike) -> Floats:
    """The lowest rate whose MOS reaches each target, or infinity if there is none.

    `mos_model` may have flat parts and jumps, but must never decrease. It is called with rates in
    the shape of `target_mos`, so it can differ from user to user.
    """
    target = np.asarray(target_mos, dtype=np.float64)

    def reaches(bits: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore", over="ignore"):  # log(0) is a fair MOS for no rate
            mos = np.asarray(mos_model(np.array(bits).view(np.float64)))
        if mos.shape != target.shape or np.isnan(mos).any():
            raise ValueError("mos_model must return one MOS for each rate, and never NaN")
        return mos >= target

    # Non-negative floats sort like their bits, so 63 halvings find the very float.
    high = np.full(target.shape, MAX_RATE_BPS).view(np.int64)
    low = np.zeros_like(high)
    reachable = reaches(high)
    for _ in range(63):
        middle = low + (high - low) // 2
        enough = reaches(middle)
        low, high = (
            np.where(enough, low, np.minimum(middle + 1, high)),
            np.where(enough, middle, high),
        )
    return np.where(reachable, high.view(np.float64), np.inf)
