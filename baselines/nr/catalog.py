"""The names of the NR baselines."""

from functools import partial
from typing import Any

from qoe_gym.baselines import stored
from qoe_gym.baselines.catalog import Baseline, Catalog
from qoe_gym.baselines.constants import Constant
from qoe_gym.baselines.nr.blind import Settings
from qoe_gym.baselines.nr.policies import RulePolicy, TriagePolicy
from qoe_gym.envs.registry import Entry
from qoe_gym.nr import rules
from qoe_gym.nr.actions import MAX_WMMSE_ROUNDS
from qoe_gym.nr.config import NRConfig
from qoe_gym.nr.problem import NRProblem
from qoe_gym.nr.simulator import NRSlicingSimulator
from qoe_gym.nr.state import SERVICES

_DIRECT = {"action_mode": "direct"}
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
_ROUNDS = {"rounds": Constant(3, "of WMMSE in a slot", (1, MAX_WMMSE_ROUNDS), (1, 10), True)}
_TRIAGE = {
    "gaming_limit": Constant(
        0.6, "give up a game that needs more than this share of the band", (0.01, 100), (0.2, 1)
    ),
    "shortest_first": Constant(0.5, "the power of a download's backlog", (0, 3), (0, 1.2)),
    "buffer_relief": Constant(2.0, "fall in ln weight as a video's buffer fills", (0, 6), (0, 6)),
}

# Only the weights' ratios matter, so that of web is not searched.
_SEARCHED = {"file": (0.25, 8), "voice": (1, 20), "gaming": (0.25, 8), "video": (0.25, 8)}
_WEIGHTS = {
    f"{service}_weight": Constant(1.0, f"of {service}", _RANGE, _SEARCHED.get(service), True)
    for service in SERVICES
}
_SHARES = {
    f"{service}_share": Constant(0.2, f"of the blocks, for {service}", (0, 1), (0.01, 1), True)
    for service in SERVICES
}


def _own_power(default: float) -> dict[str, Constant]:
    meaning = "on a cell's own third of the band: 1 is full reuse, and 3 reuse 3"
    return {"own_power": Constant(default, meaning, (1, 3), (1, 3))}


def _baseline(summary: str, constants: dict[str, Constant] | None = None, **fixed: Any) -> Baseline:
    build = partial(RulePolicy, **{"rule": rules.PROPORTIONAL_FAIR, **fixed})
    return Baseline(build, summary, needs=_DIRECT, constants=constants or {})


def _baselines(entry: Entry, config: NRConfig) -> dict[str, Baseline]:
    known = {
        name: _baseline(summary, fairness=0.0)
        if name == "max-rate"
        else _baseline(summary, rule=rules.RULES.index(name))
        for name, summary in _SUMMARIES.items()
    }
    weighted = _RULE | _WEIGHTS
    if config.n_simulated > 1:
        known |= {
            "full-reuse": _baseline("proportional fair, with even power on the whole band"),
            "reuse-3": _baseline("proportional fair, on a third of the band", own_power=3.0),
            "soft-reuse": _baseline("proportional fair, with a third raised", _own_power(2.0)),
            "wmmse": _baseline("any rule, with powers by WMMSE in each slot", weighted | _ROUNDS),
        }
        weighted = weighted | _own_power(1.0)
    if issubclass(entry.simulator_class, NRSlicingSimulator):
        known |= {
            "fixed-shares": _baseline("slices with fixed shares", _RULE | _SHARES),
            "queue-shares": _baseline(
                "slices with shares in proportion to their queues", _RULE, by_queues=True
            ),
        }
    else:
        summary = "`weighted`, with weights that follow backlogs, buffers and games' rates"
        known["triage"] = Baseline(
            TriagePolicy, summary, needs=_DIRECT, constants=weighted | _TRIAGE
        )
    known["weighted"] = _baseline("any rule, with a weight for each service", weighted)
    found = stored.read(stored.tuned_file(entry.root)).get("baselines", {})
    # `triage` is no rule of a base station's: it reads what the agent does.
    if rivals := found.keys() & known.keys() - {"triage"}:
        best = max(sorted(rivals), key=lambda name: found[name]["score"])
        tuned = known[best].with_constants(found[best]["constants"])
        summary = "the tuned rule that scored highest on the tuning seeds"
        known["tuned"] = Baseline(tuned.build, summary, needs=_DIRECT)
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
