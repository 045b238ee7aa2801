"""The NR network beside 3GPP's calibration, and its schedulers' MOS against load."""

from collections.abc import Mapping, Sequence
from typing import Any

from qoe_gym.baselines.papers.nr_calibration import calibrate
from qoe_gym.baselines.papers.nr_load import draw_load
from qoe_gym.baselines.papers.study import Study
from qoe_gym.evaluation.tables import Table


def reproduce(study: Study, agents: Mapping[str, Sequence[Any]] | None = None) -> Table:
    """`agents` are one method's training seeds, by id. The table holds the users supported."""
    calibrate(study)
    return draw_load(study, agents or {})
