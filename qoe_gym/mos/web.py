"""Web-browsing MOS (Lin and Wang, eqs. 4 to 6). Both models broadcast and are not clipped."""

import numpy as np
from numpy.typing import ArrayLike

from qoe_gym.kernels.arrays import Floats

# K1 and K2 of eq. 4, for a natural logarithm of the delay in seconds.
MOS_PER_LOG_DELAY = 1.120
MOS_AT_ONE_SECOND = 4.6746
# Lower rates count as this one, so that a starved user's MOS is finite.
MIN_RATE_BPS = 1.0


def web_mos(rate_bps: ArrayLike, page_bits: ArrayLike) -> Floats:
    """Eq. 4 with the delay of eq. 6: the page's size over the rate."""
    return _mos_of_delay(np.asarray(page_bits) / np.maximum(rate_bps, MIN_RATE_BPS))


def tcp_web_mos(
    rate_bps: ArrayLike,
    page_bits: ArrayLike,
    round_trip_s: float = 0.01,
    segment_bits: float = 8 * 1460,
) -> Floats:
    """Eq. 4 with the delay of eq. 5, which adds TCP's handshake and slow start."""
    rate = np.maximum(rate_bps, MIN_RATE_BPS)
    page = np.asarray(page_bits)
    # The paper's L2 subtracts this 1, but c doubling rounds carry 2 (2^c - 1) segments.
    window = np.minimum(rate * round_trip_s, page / 2) / segment_bits + 1
    idle_cycles = np.maximum(np.log2(window) - 1, 0)
    sent_bits = page + segment_bits * (idle_cycles - 2 * (2**idle_cycles - 1))
    return _mos_of_delay((3 + idle_cycles) * round_trip_s + sent_bits / rate)


def _mos_of_delay(delay_s: Floats) -> Floats:
    return MOS_AT_ONE_SECOND - MOS_PER_LOG_DELAY * np.log(delay_s)
