"""Bit and packet errors of square M-QAM, M = 2^k, after Chenji, Haas and Xue (section IV).

The bits per symbol k are continuous, and every SNR is linear and per symbol.
"""

import math

from qoe_gym.kernels.jit import kernel

CODING_GAIN = 12.5893  # 11 dB; the code gains CODING_GAIN / k
# The squared argument of Q at which the paper calls a link error-free: ln y* of eq. 26.
ERROR_FREE_MARGIN = 36.5
_LN2 = math.log(2.0)


@kernel
def shannon_bits(snr: float) -> float:
    return math.log1p(snr) / _LN2


@kernel
def uncoded_bit_error_rate(snr: float, bits_per_symbol: float) -> float:
    """The formula above eq. 14, where Eb/N0 is snr / k."""
    points_less_one = math.expm1(_LN2 * bits_per_symbol)
    neighbours_per_bit = 4.0 * (1.0 - 1.0 / math.sqrt(points_less_one + 1.0)) / bits_per_symbol
    return neighbours_per_bit * 0.5 * math.erfc(math.sqrt(1.5 * snr / points_less_one))


@kernel
def bit_error_rate(snr: float, bits_per_symbol: float) -> float:
    """With the paper's channel code (eq. 14)."""
    return uncoded_bit_error_rate(snr * CODING_GAIN / bits_per_symbol, bits_per_symbol)


@kernel
def packet_error_rate(snr: float, bits_per_symbol: float, packet_bits: float) -> float:
    """Eq. 1. The code exists only up to the Shannon limit: past it every packet is lost."""
    if bits_per_symbol <= 0.0:
        return 0.0
    if bits_per_symbol > shannon_bits(snr):
        return 1.0
    return -math.expm1(packet_bits * math.log1p(-bit_error_rate(snr, bits_per_symbol)))


@kernel
def bits_at_margin(snr: float, margin: float) -> float:
    """The k at which the squared argument of Q in eq. 14 is `margin`, kept within eq. 31."""
    highest = shannon_bits(snr)
    if highest <= 1.0:
        return highest
    # Newton's method on ln(k (2^k - 1)), which is concave: from k = 1 it rises to the root.
    goal = math.log(3.0 * CODING_GAIN * snr / margin)
    bits = 1.0
    for _ in range(20):
        points = math.exp(_LN2 * bits)
        slope = 1.0 / bits + _LN2 * points / (points - 1.0)
        step = (goal - math.log(bits * (points - 1.0))) / slope
        bits += max(step, 0.0)
        if step < 1e-6:
            break
    return min(bits, highest)


@kernel
def error_free_bits(snr: float) -> float:
    """The largest k with a bit error rate of about 1e-9 (eq. 27)."""
    return bits_at_margin(snr, ERROR_FREE_MARGIN)
