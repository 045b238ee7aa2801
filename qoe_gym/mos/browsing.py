"""Web-browsing MOS from the rate alone (Sousa et al., eq. 17). It broadcasts and is not clipped."""

import numpy as np
from numpy.typing import ArrayLike

from qoe_gym.kernels.arrays import Floats


def browsing_mos(rate_bps: ArrayLike) -> Floats:
    """Eq. 17: MOS 0.86 with no rate, 4.4 at 885 kbit/s, and 5 only in the limit."""
    scaled = (np.asarray(rate_bps) + 541.1e3) / 45.98e3
    return 5.0 - 578.0 / (1.0 + scaled * scaled)
