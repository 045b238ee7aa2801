"""MOS as the logarithm of the rate (Dai and Wang, eq. 1). It broadcasts and is not clipped."""

import numpy as np
from numpy.typing import ArrayLike

from qoe_gym.kernels.arrays import Floats

# α and β of eq. 1, for a base-10 logarithm of the rate in kbit/s.
MOS_PER_DECADE = 2.3473
SCALE_PER_KBPS = 0.2667
# Lower rates count as this one, so that a starved user's MOS is finite.
MIN_RATE_BPS = 1.0


def log_rate_mos(rate_bps: ArrayLike) -> Floats:
    """Eq. 1: MOS 1 at 10 kbit/s and about 5 at 500 kbit/s."""
    return MOS_PER_DECADE * np.log10(SCALE_PER_KBPS / 1e3 * np.maximum(rate_bps, MIN_RATE_BPS))
