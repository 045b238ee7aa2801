"""The MOS of a wait for a page or a file, which falls with the logarithm of its length."""

import math

from qoe_gym.kernels.jit import kernel
from qoe_gym.mos.web import MOS_AT_ONE_SECOND, MOS_PER_LOG_DELAY

# The MOS at one second and its slope: Lin and Wang's eq. 4, and the form of ITU-T G.1030 for
# waits up to minutes and up to 6 s.
WAITING_MODELS = {
    "lin-wang": (MOS_AT_ONE_SECOND, MOS_PER_LOG_DELAY),
    "g1030-long": (5.72, 0.936),
    "g1030-short": (4.27, 1.82),
}


@kernel
def waiting_mos(wait_s: float, mos_at_one_second: float, slope: float) -> float:
    """Clipped to [1, 5]."""
    return min(max(mos_at_one_second - slope * math.log(wait_s), 1.0), 5.0)
