"""The NR network beside 3GPP's calibration."""

from qoe_gym.baselines.papers.nr_calibration import calibrate
from qoe_gym.baselines.papers.study import Study


def reproduce(study: Study) -> None:
    calibrate(study)
