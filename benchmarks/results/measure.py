"""The comparisons behind the page. Each is kept in the work folder until that is removed."""

import pickle
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks.results.plan import MLP, OURS, SEEDS, ZOO, Plan
from benchmarks.results.runs import best_seed
from qoe_gym import agents, baselines
from qoe_gym.core.files import write_atomically
from qoe_gym.envs import registry
from qoe_gym.evaluation.report import Report


def _kept(path: Path, work: Callable[[], Report]) -> Report:
    if not path.exists():
        write_atomically(path, pickle.dumps(work()))
    return pickle.loads(path.read_bytes())


def _runs(plan: Plan, method: str) -> list[Any]:
    return [agents.load(plan.run_folder(method, seed)) for seed in SEEDS]


def of_baselines(plan: Plan) -> Report:
    return _kept(
        plan.folder / "baselines.pickle",
        lambda: baselines.compare(plan.name, None, plan.episodes, progress=False),
    )


def of_method(plan: Plan, method: str) -> Report:
    return _kept(
        plan.run_folder(method, 0).parent / "report.pickle",
        lambda: baselines.compare(
            plan.name, {method: _runs(plan, method)}, plan.episodes, bound=False, progress=False
        ),
    )


def at_defaults(plan: Plan) -> Report:
    """Every baseline, both methods and the shipped agent, on the same episodes."""
    report, ours = of_baselines(plan), of_method(plan, OURS)[OURS]
    seed = SEEDS.index(best_seed(plan))
    learned = {OURS: ours, ZOO: replace(ours, run_scores=ours.run_scores[seed : seed + 1])}
    learned[MLP] = of_method(plan, MLP)[MLP]
    return replace(report, policies={**learned, **report.policies}, reference=OURS)


def with_idle_times(plan: Plan, report: Report) -> Report:
    """Times per decision, taken again while nothing else runs."""

    def work() -> Report:
        policies: dict[str, Any] = {name: name for name in of_baselines(plan).policies}
        for name in report.policies.keys() - policies.keys():
            policies[name] = agents.load(plan.run_folder(MLP if name == MLP else OURS, SEEDS[0]))
        episodes = 1 if plan.name.startswith("DASH") else 3
        return baselines.compare(plan.name, policies, episodes, bound=False, progress=False)

    timed = _kept(plan.folder / "times.pickle", work)
    retimed = {
        name: replace(result, decision_ms=timed[name].decision_ms)
        for name, result in report.policies.items()
    }
    return replace(report, policies=retimed)


def transfers(plan: Plan) -> list[Report]:
    """The shipped agent with half and with one and a half times the users."""
    n_users = registry.find(plan.name).config({}).n_users
    return [
        _shipped(plan, f"users{count}", plan.rivals, plan.transfer_episodes, n_users=count)
        for count in (n_users // 2, n_users * 3 // 2)
    ]


def on_traces(plan: Plan, traces: Sequence[Path], rivals: Sequence[str]) -> Report:
    return _shipped(plan, "traces", rivals, plan.episodes, traces=list(map(str, traces)))


def _shipped(plan: Plan, name: str, rivals: Sequence[str], episodes: int, **options: Any) -> Report:
    def work() -> Report:
        policies = {ZOO: agents.load(plan.run_folder(OURS, best_seed(plan)))}
        policies |= {rival: rival for rival in rivals}
        return baselines.compare(
            plan.name, policies, episodes, reference=ZOO, bound=False, progress=False, **options
        )

    return _kept(plan.run_folder(OURS, 0).parent / f"{name}.pickle", work)
