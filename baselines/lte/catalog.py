"""The LTE system's baselines, by name."""

from functools import partial

from qoe_gym.baselines.blind.slots import SlotFamily
from qoe_gym.baselines.catalog import Baseline, Catalog, scheduler_baseline, solver_baseline
from qoe_gym.baselines.lte import gradient, hardest_first, ilp, max_rate, raises, rmec
from qoe_gym.baselines.lte.bound import upper_bound
from qoe_gym.baselines.lte.classical import proportional_fair, round_robin
from qoe_gym.envs.registry import Entry
from qoe_gym.lte import LTEProblem
from qoe_gym.lte.config import LTEConfig

_SOLVERS = {
    "ilp": solver_baseline(
        ilp.solve, "each slot's optimum, by integer programming", True, ilp.CONSTANTS
    ),
    "rmec": solver_baseline(rmec.solve, "selection, a rounded LP and reallocation", True),
    "raises": solver_baseline(raises.solve, "max-rate, then reallocation", True),
    "raises-strict": solver_baseline(
        raises.solve_strict,
        "raises, giving up at the first block that cannot be spared",
        True,
        raises.STRICT_CONSTANTS,
    ),
    "max-rate": solver_baseline(max_rate.solve, "each block to its fastest user"),
}


def _baselines(entry: Entry, config: LTEConfig) -> dict[str, Baseline]:
    known = {
        **_SOLVERS,
        "hardest-first": Baseline(
            hardest_first.HardestFirstPolicy,
            "admit each plan's cheapest users; the weakest pick first",
            needs={"action_mode": "compact", "compact_version": 0},
            constants=hardest_first.CONSTANTS,
        ),
        "round-robin": scheduler_baseline(round_robin, "blocks in turn"),
        "proportional-fair": scheduler_baseline(proportional_fair, "rate over average rate"),
    }
    if config.average_window_steps > 1:
        known["gradient"] = scheduler_baseline(
            gradient.schedule,
            "rate weighted by the marginal MOS of the average, tuned",
            constants=gradient.CONSTANTS,
        )
    return known


CATALOG = Catalog(
    problem_class=LTEProblem,
    solvers=_SOLVERS,
    upper_bound=upper_bound,
    baselines=_baselines,
    blind=partial(SlotFamily, LTEConfig.plans),
)
