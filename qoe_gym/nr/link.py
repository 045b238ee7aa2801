"""From SINR to bits: MCS table 2 of TS 38.214, effective SINR and block errors."""

import math

import numpy as np

from qoe_gym.kernels.arrays import Floats, Floats32, Ints
from qoe_gym.kernels.jit import kernel

# The carrier's resource blocks are scheduled in this many equal groups, which we call blocks.
N_BLOCKS = 12
# A set of blocks is a mask. Listing its members spares loops a branch that cannot be foreseen.
_IS_MEMBER = np.arange(2**N_BLOCKS)[:, None] >> np.arange(N_BLOCKS) & 1
COUNT = _IS_MEMBER.sum(axis=1).astype(np.int8)
MEMBERS = np.argsort(1 - _IS_MEMBER, axis=1, kind="stable").astype(np.uint8)
# Resource blocks by numerology and channel bandwidth in MHz.
RESOURCE_BLOCKS = (
    {5: 25, 10: 52, 15: 79, 20: 106, 25: 133, 30: 160, 40: 216, 50: 270},
    {5: 11, 10: 24, 15: 38, 20: 51, 25: 65, 30: 78, 40: 106, 50: 133, 60: 162, 80: 217, 100: 273},
)
DATA_SYMBOLS = 12 * 14 * (1 - 0.14)  # of a resource block in a slot, less control and pilots
MAX_BACKOFF = 100.0  # The outer loop stays within ±20 dB.

_RATES_X1024 = {
    2: (120, 193, 308, 449, 602),
    4: (378, 434, 490, 553, 616, 658),
    6: (466, 517, 567, 616, 666, 719, 772, 822, 873),
    8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
}
EFFICIENCY = np.array([bits * x / 1024 for bits, rates in _RATES_X1024.items() for x in rates])
N_MCS = len(EFFICIENCY)
# The β of each MCS that Sionna and 5G-LENA share.
EESM_BETA = np.array([
    1.6, 1.63, 1.67, 1.73, 1.79, 4.27, 4.71, 5.16, 5.66, 6.16, 6.5, 10.97, 12.92, 14.96, 17.06,
    19.33, 21.85, 24.51, 27.14, 29.94, 56.48, 65.0, 78.58, 92.48, 106.27, 118.74, 126.36, 132.54,
])  # fmt: skip
# CQI 1 to 15. CQI k from 2 on is MCS 2k - 3.
CQI_EFFICIENCY = np.append(2 * 78 / 1024, EFFICIENCY[1::2])

# Thresholds are looked up by a float's leading bits: 32 levels to an octave, from -30 dB.
N_LEVELS, _LEVEL_SHIFT, _FIRST_LEVEL = 1024, 18, (127 - 10) * 32
_ERROR_EXPONENT = 6.5 * 10.0 / math.log(10.0)  # 6.5 for each dB


def thresholds(efficiency: Floats, gap_db: float) -> Floats:
    """The SINRs at which a tenth of the transport blocks fail: Shannon's, and the gap."""
    return (2.0**efficiency - 1.0) * 10.0 ** (gap_db / 10.0)


def thresholds_met(sinrs: Floats) -> Ints:
    """For each `level_of`, how many of these thresholds its middle reaches."""
    bits = (2 * (np.arange(N_LEVELS, dtype=np.int32) + _FIRST_LEVEL) + 1) << (_LEVEL_SHIFT - 1)
    return np.searchsorted(sinrs, bits.view(np.float32), side="right")


@kernel
def level_of(sinr: float) -> int:
    level = int(np.float32(sinr).view(np.int32) >> _LEVEL_SHIFT) - _FIRST_LEVEL
    return min(max(level, 0), N_LEVELS - 1)


@kernel
def effective_sinr(sinr: Floats32, blocks: int, beta: float) -> float:
    """EESM over the blocks whose bits are set in `blocks`, in linear units."""
    lowest, count = np.float32(math.inf), COUNT[blocks]
    for place in range(count):
        lowest = min(lowest, sinr[MEMBERS[blocks, place]])
    if count == 1:
        return lowest  # type: ignore[return-value]
    total, slope = 0.0, 1.0 / beta
    for place in range(count):  # Counting from the lowest keeps the sum from underflowing.
        total += math.exp(np.float32(max((lowest - sinr[MEMBERS[blocks, place]]) * slope, -40.0)))
    return lowest - beta * math.log(np.float32(total / count))  # type: ignore[return-value]


@kernel
def block_error_rate(margin: float) -> float:
    """At `margin` times the threshold of the MCS. From 4 dB on it is under 1e-12."""
    return 0.0 if margin > 2.5 else 1.0 / (1.0 + 9.0 * margin**_ERROR_EXPONENT)
