"""The gain of a downtilted sector antenna (the model of Gunnarsson et al.)."""

import numpy as np
from numpy.typing import ArrayLike

from qoe_gym.core.arrays import Floats

PEAK_GAIN_DBI = 18.0
HORIZONTAL_BEAMWIDTH_DEG = 65.0
VERTICAL_BEAMWIDTH_DEG = 6.2
FRONT_TO_BACK_DB = 30.0
SIDE_LOBE_DB = 18.0


def sector_gain_dbi(azimuth_deg: ArrayLike, depression_deg: ArrayLike, tilt_deg: float) -> Floats:
    """The gain at an angle from the boresight (-180 to 180) and an angle below the horizon."""
    horizontal = 12 * (np.asarray(azimuth_deg) / HORIZONTAL_BEAMWIDTH_DEG) ** 2
    vertical = 12 * ((np.asarray(depression_deg) - tilt_deg) / VERTICAL_BEAMWIDTH_DEG) ** 2
    loss_db = np.minimum(horizontal, FRONT_TO_BACK_DB) + np.minimum(vertical, SIDE_LOBE_DB)
    return PEAK_GAIN_DBI - loss_db
