"""LTE link adaptation: from an SNR to a CQI, and from a CQI to a resource block's rate."""

import numpy as np
from numpy.typing import ArrayLike

from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.traces.conversions import CQI_THRESHOLDS_DB

# Bits per symbol of CQI 1 to 15 (3GPP TS 36.213).
CQI_EFFICIENCY: Floats = np.array(
    [0.1523, 0.2344, 0.3770, 0.6016, 0.8770, 1.1758, 1.4766, 1.9141,
     2.4063, 2.7305, 3.3223, 3.9023, 4.5234, 5.1152, 5.5547]
)  # fmt: skip

SUBCARRIER_HZ = 15e3
SUBCARRIERS_PER_BLOCK = 12
SYMBOLS_PER_SLOT = 14
SLOT_S = 1e-3

# Indexed by CQI, from 0 (out of range). A block carries a whole number of bits.
BLOCK_RATE_BPS: Floats = (
    np.floor(SUBCARRIERS_PER_BLOCK * SYMBOLS_PER_SLOT * np.append(0.0, CQI_EFFICIENCY)) * 1000.0
)


def cqi_of_snr(snr_db: ArrayLike) -> Ints:
    """The highest CQI whose threshold the SNR reaches, or 0 below the lowest."""
    return np.searchsorted(CQI_THRESHOLDS_DB, np.asarray(snr_db), side="right")
