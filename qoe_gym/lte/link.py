"""The link budget of Sousa et al.'s sector, and the rates that follow from it."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from qoe_gym.kernels.arrays import Bools, Floats, Floats32, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.lte.config import LTEConfig
from qoe_gym.radio.antenna import sector_gain_dbi
from qoe_gym.radio.link_adaptation import BLOCK_RATE_BPS, CQI_THRESHOLDS_DB, SUBCARRIERS_PER_BLOCK
from qoe_gym.radio.mean_channel import PowerLaw, Site

# Block rates in bit/s. They are whole numbers, and loops over int32 vectorise.
Rates = NDArray[np.int32]

PATH_LOSS = PowerLaw(34.5, 35.0)
TOP_RATE_BPS = BLOCK_RATE_BPS[-1]
# The SNR that each CQI needs, and the rate that it adds to the one below.
CQI_STEPS = (10 ** (CQI_THRESHOLDS_DB / 10), np.diff(BLOCK_RATE_BPS).astype(np.int32))
# The true SNR that a block needs to arrive, by the rate that it was sent with, in whole units.
RATE_UNIT_BPS = 1000
NEEDED_SNR: Floats = np.append(0.0, CQI_STEPS[0])[
    np.searchsorted(BLOCK_RATE_BPS, np.arange(0, TOP_RATE_BPS + 1, RATE_UNIT_BPS))
]


def sector_site(config: LTEConfig) -> Site:
    """Eq. 1, with the power spread evenly over the subcarriers."""
    subcarrier_w = config.power_w / (config.n_blocks * SUBCARRIERS_PER_BLOCK)
    antenna = partial(_antenna_db, config.mast_height_m - config.user_height_m, config.tilt_deg)
    return Site(10 * np.log10(subcarrier_w / config.noise_w), PATH_LOSS, antenna, sector=True)


def _antenna_db(height_m: float, tilt_deg: float, position_m: Floats, distance_m: Floats) -> Floats:
    """A plain function, since a pickled kernel would be compiled again."""
    gain_dbi = np.empty(distance_m.shape)
    _fill_gains(position_m, distance_m, height_m, tilt_deg, gain_dbi)
    return gain_dbi


@kernel
def _fill_gains(
    position_m: Floats, distance_m: Floats, height_m: float, tilt_deg: float, gain_dbi: Floats
) -> None:
    for cell in range(distance_m.shape[0]):
        for user in range(distance_m.shape[1]):
            # The sector lies in front of the mast, where x is positive.
            azimuth = np.arctan(position_m[cell, user, 1] / position_m[cell, user, 0])
            depression = np.arctan(height_m / distance_m[cell, user])
            gain_dbi[cell, user] = sector_gain_dbi(
                np.degrees(azimuth), np.degrees(depression), tilt_deg
            )


@kernel
def adapt_rates(
    cells: Ints, mean_snr: Floats, backoff: float, fading: Floats32, active: Bools, rate_bps: Rates
) -> None:
    """Fill `rate_bps[cell, user, block]` with the rate of each block's CQI; 0 if inactive."""
    thresholds, gains_bps = CQI_STEPS
    needed = np.empty(15, np.float32)
    for cell in cells:
        for user in range(fading.shape[1]):
            snr = mean_snr[cell, user] * backoff if active[cell, user] else 0.0
            for cqi in range(15):
                needed[cqi] = thresholds[cqi] / snr
            gains, rates = fading[cell, user], rate_bps[cell, user]
            for block in range(gains.size):
                rate = np.int32(0)
                for cqi in range(15):
                    rate = np.int32(rate + gains_bps[cqi] * (gains[block] >= needed[cqi]))
                rates[block] = rate
