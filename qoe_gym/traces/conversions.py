"""Between throughput, CQI and SNR."""

import numpy as np

from qoe_gym.kernels.arrays import Floats

# The lowest SNR at which CQI 1 to 15 keep to 10% block errors (Vienna LTE link simulator).
CQI_THRESHOLDS_DB: Floats = np.array(
    [-6.934, -5.147, -3.18, -1.254, 0.761, 2.70, 4.697, 6.528,
     8.576, 10.37, 12.3, 14.18, 15.89, 17.82, 19.83]
)  # fmt: skip

# An SNR derived from a throughput stays within what receivers report.
FLOOR_SNR_DB = -30.0
CEILING_SNR_DB = 40.0

# CQI 0 means out of range. It is put one step of the table below CQI 1.
_SNR_DB_BY_CQI = np.append(CQI_THRESHOLDS_DB[0] - 2.0, CQI_THRESHOLDS_DB)


def snr_db_of_cqi(cqi: Floats) -> Floats:
    """The lowest SNR at which the CQI is reported. Averaged CQIs are interpolated."""
    return np.interp(cqi, np.arange(len(_SNR_DB_BY_CQI)), _SNR_DB_BY_CQI)


def throughput_of_snr(snr_db: Floats, bandwidth_hz: float) -> Floats:
    """Shannon's capacity in bit/s."""
    return bandwidth_hz * np.log2(1.0 + 10.0 ** (snr_db / 10.0))


def snr_db_of_throughput(throughput_bps: Floats, bandwidth_hz: float) -> Floats:
    """The SNR at which Shannon's capacity equals the throughput."""
    with np.errstate(divide="ignore", over="ignore"):
        snr_db = 10.0 * np.log10(np.expm1(np.log(2.0) * throughput_bps / bandwidth_hz))
    return np.clip(snr_db, FLOOR_SNR_DB, CEILING_SNR_DB)
