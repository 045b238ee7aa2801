"""Single-precision logarithm and sine that loops can vectorise, which calls to libm prevent."""

import numpy as np

from qoe_gym.kernels.jit import simd_kernel

F = np.float32
_SQRT_HALF_BITS = 0x3F3504F3


@simd_kernel
def log32(x: np.float32) -> np.float32:
    """ln x for a positive, normal float32, to a relative 3e-7."""
    bits = F(x).view(np.int32)
    exponent = np.int32(bits - _SQRT_HALF_BITS) >> 23
    mantissa = np.int32(bits - (exponent << 23)).view(np.float32)  # in [sqrt(1/2), sqrt(2))
    s = (mantissa - F(1)) / (mantissa + F(1))
    z = s * s
    series = F(2) + z * (F(2 / 3) + z * (F(2 / 5) + z * (F(2 / 7) + z * F(2 / 9))))
    return s * series + F(np.int32(exponent)) * F(0.6931471805599453)


@simd_kernel
def cos_sin32(turns: np.float32) -> tuple[np.float32, np.float32]:
    """Cosine and sine of 2π·turns, for turns in [-1/2, 1/2], to 1e-6."""
    half = turns * F(np.pi)  # half the angle, in [-π/2, π/2]
    z = half * half
    sine = F(1 / 362880) - z * F(1 / 39916800)
    sine = half * (F(1) - z * (F(1 / 6) - z * (F(1 / 120) - z * (F(1 / 5040) - z * sine))))
    cosine = F(1 / 40320) - z * (F(1 / 3628800) - z * F(1 / 479001600))
    cosine = F(1) - z * (F(1 / 2) - z * (F(1 / 24) - z * (F(1 / 720) - z * cosine)))
    return cosine * cosine - sine * sine, F(2) * sine * cosine
