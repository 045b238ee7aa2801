"""The gain of a downtilted sector antenna (the model of Gunnarsson et al.)."""

from qoe_gym.kernels.jit import kernel

PEAK_GAIN_DBI = 18.0
HORIZONTAL_BEAMWIDTH_DEG = 65.0
VERTICAL_BEAMWIDTH_DEG = 6.2
FRONT_TO_BACK_DB = 30.0
SIDE_LOBE_DB = 18.0


@kernel
def sector_gain_dbi(azimuth_deg: float, depression_deg: float, tilt_deg: float) -> float:
    """The gain at an angle from the boresight (-180 to 180) and an angle below the horizon."""
    horizontal_db = 12 * (azimuth_deg / HORIZONTAL_BEAMWIDTH_DEG) ** 2
    vertical_db = 12 * ((depression_deg - tilt_deg) / VERTICAL_BEAMWIDTH_DEG) ** 2
    return PEAK_GAIN_DBI - min(horizontal_db, FRONT_TO_BACK_DB) - min(vertical_db, SIDE_LOBE_DB)
