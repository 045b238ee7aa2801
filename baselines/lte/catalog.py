"""The LTE system's baselines, by name."""

from functools import partial

from qoe_gym.baselines.blind.slots import SlotFamily
from qoe_gym.baselines.catalog import Baseline, Catalog, scheduler_baseline, solver_baseline
from qoe_gym.baselines.lte import gradient, hardest_first, ilp, max_rate, raises, rmec
from qoe_gym.baselines.lte.bound import upper_bound
from qoe_gym.baselines.lte.bound_episode import episode_bound
from qoe_gym.baselines.lte.classical import proportional_fair, round_robin
from qoe_gym.envs.registry import Entry
from qoe_gym.lte import LTEProblem
from qoe_gym.lte.config import LTEConfig

_SOLVERS = {
    "ilp": solver_baseline(
        ilp.solve,
        "each slot's optimum (eq. 8), on SciPy's HiGHS with a gap of 0; if the quotas "
        "cannot be met, the fewest missing users, and with those the highest rate",
        True,
        ilp.CONSTANTS,
    ),
    "rmec": solver_baseline(
        rmec.solve,
        "the paper's heuristic: select users, round an LP by a minimum matching, reallocate",
        True,
    ),
    "raises": solver_baseline(
        raises.solve,
        "the paper's rival: start from max-rate, drop the users that quotas can spare, reallocate",
        True,
    ),
    "raises-strict": solver_baseline(
        raises.solve_strict,
        "another reading of raises: only users satisfied before the reallocation give "
        "blocks, and a receiver stops at the first block that its donor cannot spare",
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
            "in -v0's compact mode: admit the users inside a quota while their blocks fit, and "
            "let the weakest pick first",
            needs={"action_mode": "compact", "compact_version": 0},
            constants=hardest_first.CONSTANTS,
        ),
        "round-robin": scheduler_baseline(round_robin, "blocks in turn"),
        "proportional-fair": scheduler_baseline(
            proportional_fair,
            "the largest rate over average rate, which is updated after each block",
        ),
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
    tied_bound=episode_bound,
    baselines=_baselines,
    blind=partial(SlotFamily, LTEConfig.plans),
)
