"""The names of the NR baselines."""

from dataclasses import replace
from functools import partial
from typing import Any

from qoe_gym.baselines import stored
from qoe_gym.baselines.catalog import Baseline, Catalog
from qoe_gym.baselines.constants import Constant
from qoe_gym.baselines.nr.blind import Settings
from qoe_gym.baselines.nr.policies import RulePolicy
from qoe_gym.envs.registry import Entry
from qoe_gym.nr import rules
from qoe_gym.nr.config import NRConfig
from qoe_gym.nr.problem import NRProblem
from qoe_gym.nr.simulator import NRSlicingSimulator
from qoe_gym.nr.state import GIVEN_SHARES, QUEUE_SHARES, SERVICES

_RANGE = (0.05, 20.0)  # what an action can express
_SUMMARIES = {
    "round-robin": "the user who has waited longest takes what it needs",
    "max-rate": "each block to the user with the highest rate on it",
    "proportional-fair": "rate over mean rate, r/R",
    "m-lwdf": "r/R times the oldest packet's share of its budget",
    "exp-pf": "r/R times an exponential of the delay above the mean",
    "exp-rule": "r/R times an exponential of the delay",
    "log-rule": "r/R times a logarithm of the delay",
    "edf": "earliest deadline first, and r/R for best effort",
}
_NUMBERED = ", ".join(f"{number} {name}" for number, name in enumerate(rules.RULES))
_RULE = {
    "rule": Constant(
        rules.PROPORTIONAL_FAIR, _NUMBERED, (0, len(rules.RULES) - 1), (rules.EDF, rules.EXP_PF + 1)
    ),
    "fairness": Constant(1.0, "the power of the mean rate R", (0, 2), (0, 1.2)),
    "urgency": Constant(1.0, "scales the rule's delay term", (0, 2), (0, 2)),
}


def _by_service(kind: str) -> dict[str, Constant]:
    """Only ratios matter, so the first is not searched."""
    return {
        f"{service}_{kind}": Constant(1.0, f"of {service}", _RANGE, _RANGE if index else None, True)
        for index, service in enumerate(SERVICES)
    }


def _own_power(default: float) -> dict[str, Constant]:
    meaning = "on a cell's own third of the band: 1 is full reuse, and 3 reuse 3"
    return {"own_power": Constant(default, meaning, (1, 3), (1, 3))}


def _baseline(summary: str, constants: dict[str, Constant] | None = None, **fixed: Any) -> Baseline:
    build = partial(RulePolicy, **{"rule": rules.PROPORTIONAL_FAIR, **fixed})
    return Baseline(build, summary, needs={"action_mode": "direct"}, constants=constants or {})


def _baselines(entry: Entry, config: NRConfig) -> dict[str, Baseline]:
    known = {
        name: _baseline(summary, fairness=0.0)
        if name == "max-rate"
        else _baseline(summary, rule=rules.RULES.index(name))
        for name, summary in _SUMMARIES.items()
    }
    weighted = _RULE | _by_service("weight")
    if config.n_simulated > 1:
        known |= {
            "full-reuse": _baseline("proportional fair, with even power on the whole band"),
            "reuse-3": _baseline("proportional fair, on a third of the band", own_power=3.0),
            "soft-reuse": _baseline("proportional fair, with a third raised", _own_power(2.0)),
            "wmmse": _baseline("any rule, with powers by WMMSE in each slot", weighted, wmmse=True),
        }
        weighted = weighted | _own_power(1.0)
    if issubclass(entry.simulator_class, NRSlicingSimulator):
        known |= {
            "fixed-shares": _baseline(
                "slices with fixed shares", _RULE | _by_service("share"), slicing=GIVEN_SHARES
            ),
            "queue-shares": _baseline(
                "slices with shares in proportion to their queues", _RULE, slicing=QUEUE_SHARES
            ),
        }
    known["weighted"] = _baseline("any rule, with a weight for each service", weighted)
    found = stored.read(stored.tuned_file(entry.root)).get("baselines", {}).get("weighted")
    if found:
        tuned = known["weighted"].with_constants(found["constants"])
        known["tuned"] = replace(tuned, summary="the best rule found; also `weighted-tuned`")
    return known


def _no_bound(problem: NRProblem) -> float:
    raise ValueError("the NR ids have no bound: MOS rates whole sessions, and no slot")


CATALOG = Catalog(
    problem_class=NRProblem,
    solvers={},
    upper_bound=_no_bound,
    baselines=_baselines,
    episode_bounds=lambda entry, config, seeds: None,
    blind=Settings,
)
