"""The multi-stimuli IQX model of Chenji, Haas and Xue: MOS = exp(b0 + b1 p + b2 d + b3 r).

p is the packet error rate, d the delay of a request in seconds, r the link's rate in bit/s.
"""

import math
from typing import Any

from qoe_gym.kernels.arrays import Floats, checked_floats
from qoe_gym.kernels.jit import kernel

PROFILES = {
    "file": (0.0, -6.8643, -0.10799, 1.1e-8),  # eq. 3
    "audio": (1.3629, -1.5068, -0.10461, 3.5238e-10),  # eq. 4
}

# The model has no ceiling. Unclipped, it stops here so that a float32 reward stays finite.
MAX_LOG_MOS = 40.0
MAX_COEFFICIENT = 1e6


def mos_limits(clip_mos: bool) -> tuple[float, float]:
    return (1.0, 5.0) if clip_mos else (0.0, math.exp(MAX_LOG_MOS))


def checked_coefficients(value: Any, n_users: int | str = "users") -> Floats:
    """Rows of b0 to b3, with the signs that make a better link never worse."""
    coefficients = checked_floats("coefficients", value, (n_users, 4), "any")
    if (coefficients[:, 1:3] > 0).any() or (coefficients[:, 3] < 0).any():
        raise ValueError(
            "coefficients must be rows of (b0, b1, b2, b3) with b1 <= 0 (packet errors), "
            "b2 <= 0 (delay) and b3 >= 0 (rate)"
        )
    if (abs(coefficients) > MAX_COEFFICIENT).any():
        raise ValueError(f"coefficients must be at most {MAX_COEFFICIENT:g} in size")
    return coefficients


@kernel
def iqx_mos(coefficients: Floats, request_bits: float, rate_bps: float, loss: float) -> float:
    """One user's unclipped MOS (eqs. 1, 3 and 4); 0 if nothing is delivered."""
    delivered_bps = rate_bps * (1.0 - loss)
    if delivered_bps <= 0.0:
        return 0.0
    log_mos = (
        coefficients[0]
        + coefficients[1] * loss
        + coefficients[2] * request_bits / delivered_bps
        + coefficients[3] * rate_bps
    )
    return math.exp(min(log_mos, MAX_LOG_MOS))


@kernel
def average_mos(
    coefficients: Floats, request_bits: float, sent_bps: float, delivered_bps: float
) -> float:
    """`iqx_mos` over a period, from the average rates sent and delivered in it."""
    loss = max(1.0 - delivered_bps / sent_bps, 0.0) if sent_bps > 0.0 else 1.0
    return iqx_mos(coefficients, request_bits, sent_bps, loss)


@kernel
def solve_log_mos(constant: float, inverse: float, linear: float, log_mos: float) -> float:
    """The least x >= 0 at which constant - inverse / x + linear * x reaches `log_mos` (eq. 16).

    Infinite if there is none.
    """
    missing = log_mos - constant
    root = math.sqrt(missing * missing + 4.0 * inverse * linear)
    if missing < 0.0:  # Each branch avoids the other's cancellation.
        return 2.0 * inverse / (root - missing)
    return (root + missing) / (2.0 * linear) if linear > 0.0 else math.inf
