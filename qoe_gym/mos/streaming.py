"""The QoE of a video session (Xiao, Mao and Tugnait, eqs. 2 and 5)."""

import numpy as np

from qoe_gym.kernels.arrays import Floats
from qoe_gym.kernels.jit import kernel


def log_quality(bitrate_bps: Floats, alpha: float, beta: float) -> Floats:
    """Eq. 2, with the bitrate in kbit/s inside the logarithm."""
    return alpha * np.log(bitrate_bps / 1e3) + beta


@kernel
def session_qoe(
    quality: float,
    variance: float,
    rebuffering: float,
    startup_s: float,
    variance_weight: float,
    rebuffering_weight: float,
    startup_weight: float,
) -> float:
    """Eq. 5. `rebuffering` is stalled time over the video's length. Eq. 6 has no start-up term."""
    waiting = rebuffering_weight * rebuffering + startup_weight * startup_s
    return quality - variance_weight * variance - waiting
