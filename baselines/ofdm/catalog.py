"""The OFDM system's solvers and baselines by name."""

from functools import partial

import numpy as np

from qoe_gym.baselines.blind.slots import SlotFamily
from qoe_gym.baselines.catalog import Baseline, Catalog, scheduler_baseline, solver_baseline
from qoe_gym.baselines.ofdm import (
    classical,
    equal_power,
    gradient,
    joint,
    lin_wang,
    lin_wang_relaxed,
    max_min_mos,
)
from qoe_gym.baselines.ofdm.bound import upper_bound
from qoe_gym.envs.registry import Entry
from qoe_gym.kernels.arrays import Floats
from qoe_gym.ofdm.config import OFDMConfig
from qoe_gym.ofdm.problem import OFDMProblem

_SOLVERS = {
    "lin-wang": solver_baseline(
        lin_wang.solve, "best-gain owners, barrier method", True, lin_wang.CONSTANTS
    ),
    "equal-power": solver_baseline(equal_power.solve, "best-gain owners, even power", True),
    "max-min-mos": solver_baseline(max_min_mos.solve, "the lowest MOS picks next", True),
    "lin-wang-normalized": solver_baseline(
        lin_wang.solve_normalized, "lin-wang on gains over each user's mean"
    ),
    "joint": solver_baseline(joint.solve, "owners and powers together, from the dual"),
    "round-robin": scheduler_baseline(classical.round_robin, "subchannels in turn"),
    "proportional-fair": scheduler_baseline(classical.proportional_fair, "rate over average rate"),
}


def _baselines(entry: Entry, config: OFDMConfig) -> dict[str, Baseline]:
    found = dict(_SOLVERS)
    if config.has_memory:
        found["gradient"] = scheduler_baseline(
            gradient.schedule,
            "weights from the marginal MOS of the average rate",
            constants=gradient.CONSTANTS,
        )
    return found


def _log_pages(config: OFDMConfig) -> Floats:
    return np.log(config.pages())


CATALOG = Catalog(
    problem_class=OFDMProblem,
    solvers={**_SOLVERS, "lin-wang-relaxed": lin_wang_relaxed.solve},
    upper_bound=upper_bound,
    baselines=_baselines,
    blind=partial(SlotFamily, _log_pages),
)
