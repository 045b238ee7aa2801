"""The cognitive-radio system's solvers and baselines by name."""

from functools import partial

from qoe_gym.baselines.blind.slots import SlotFamily, one_kind
from qoe_gym.baselines.catalog import Baseline, Catalog, scheduler_baseline, solver_baseline
from qoe_gym.baselines.cognitive import (
    classical,
    dai_wang,
    gradient,
    joint,
    max_min,
    max_throughput,
)
from qoe_gym.baselines.cognitive.bound import upper_bound
from qoe_gym.baselines.cognitive.bound_episode import episode_bound
from qoe_gym.cognitive.config import CognitiveConfig
from qoe_gym.cognitive.problem import CognitiveProblem
from qoe_gym.envs.registry import Entry

_SOLVERS = {
    "dai-wang": solver_baseline(
        dai_wang.solve,
        "two rounds of picking, the lowest rate first (Table I), and the barrier method for "
        "the mean MOS",
        True,
    ),
    "max-throughput": solver_baseline(
        max_throughput.solve,
        "the strongest user on each subchannel, and the barrier method for the total rate",
        True,
    ),
    "max-min": solver_baseline(
        max_min.solve, "Table I's owners, and the barrier method for the lowest rate", True
    ),
    "joint": solver_baseline(
        joint.solve,
        "owners rounded from the Lagrangian dual, then improved by moves and swaps; powers "
        "from the dual",
    ),
    "round-robin": scheduler_baseline(classical.round_robin, "subchannels in turn; even power"),
    "proportional-fair": scheduler_baseline(
        classical.proportional_fair,
        "the largest rate over average rate, this slot included; even power",
    ),
}


def _baselines(entry: Entry, config: CognitiveConfig) -> dict[str, Baseline]:
    found = dict(_SOLVERS)
    if config.has_memory:
        found["gradient"] = scheduler_baseline(
            gradient.schedule,
            "weights from the marginal MOS of the average rate",
            constants=gradient.CONSTANTS,
        )
    return found


CATALOG = Catalog(
    problem_class=CognitiveProblem,
    solvers=_SOLVERS,
    upper_bound=upper_bound,
    tied_bound=episode_bound,
    baselines=_baselines,
    blind=partial(SlotFamily, one_kind),
)
