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
from qoe_gym.baselines.ofdm.bound_episode import episode_bound
from qoe_gym.envs.registry import Entry
from qoe_gym.kernels.arrays import Floats
from qoe_gym.ofdm.config import OFDMConfig
from qoe_gym.ofdm.problem import OFDMProblem

_SOLVERS = {
    "lin-wang": solver_baseline(
        lin_wang.solve,
        "the strongest user on each subchannel (eq. 10), and powers by the barrier method",
        True,
        lin_wang.CONSTANTS,
    ),
    "equal-power": solver_baseline(equal_power.solve, "eq. 10's owners, and even power", True),
    "max-min-mos": solver_baseline(
        max_min_mos.solve,
        "the user with the lowest MOS takes its best free subchannel; each brings 1/N of "
        "the budget, which is water-filled within a user",
        True,
    ),
    "lin-wang-normalized": solver_baseline(
        lin_wang.solve_normalized, "lin-wang, with eq. 10 on gains divided by each user's mean"
    ),
    "joint": solver_baseline(
        joint.solve,
        "owners rounded from the Lagrangian dual, then improved by moves and swaps, or "
        "another baseline's where those are better; optimal powers for them, by inverse "
        "water-filling",
    ),
    "round-robin": scheduler_baseline(classical.round_robin, "subchannels in turn; even power"),
    "proportional-fair": scheduler_baseline(
        classical.proportional_fair,
        "the largest rate over average rate, this slot included; even power",
    ),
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
    tied_bound=episode_bound,
    baselines=_baselines,
    blind=partial(SlotFamily, _log_pages),
)
