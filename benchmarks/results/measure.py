"""The comparisons behind the page. Each is kept in the work folder until that is removed."""

import pickle
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.results import runs
from benchmarks.results.plan import OURS, SEEDS, STOCK_STEPS, ZOO, Plan
from qoe_gym import agents, baselines
from qoe_gym.baselines.catalog import baselines_of
from qoe_gym.envs import registry
from qoe_gym.evaluation.report import Report
from qoe_gym.options.files import write_atomically

_compare = partial(baselines.compare, bound=False, progress=False)
FORMER_ZOO, FORMER_BLIND, FLOOR = "zoo of -v0", "blind of -v0", "constant of -v0"


def _kept(plan: Plan, name: str, work: Callable[[], Report]) -> Report:
    path = plan.folder / "reports" / f"{name}.pickle"
    if not path.exists():
        write_atomically(path, pickle.dumps(work()))
    return pickle.loads(path.read_bytes())


def _joined(reports: Sequence[Report]) -> Report:
    return replace(reports[0], policies={k: v for one in reports for k, v in one.policies.items()})


def of_baselines(plan: Plan) -> Report:
    """With the bound, and with what -v0 offers on the same episodes."""
    names = sorted(baselines.names(plan.name), key="constant".__ne__)
    length = getattr(registry.find(plan.name).config({}), "episode_length", None)
    same = {} if length is None else {"episode_length": length}
    former = {FLOOR: "constant", FORMER_BLIND: "blind", FORMER_ZOO: agents.load(plan.former)}

    def current(name: str) -> Report:
        return _compare(plan.name, [name], plan.episodes, bound=name == names[0])

    parts = [_kept(plan, name, partial(current, name)) for name in names]
    parts.append(
        _kept(plan, "former", partial(_compare, plan.former, former, plan.episodes, **same))
    )
    return _joined(parts)


def of_stock(plan: Plan, algorithm: str) -> list[Report]:
    model, label = runs.stock_model(plan, algorithm), f"stock {algorithm}"
    work = partial(_compare, plan.name, {label: model}, plan.episodes)
    return [] if model is None else [_kept(plan, label, work)]


def of_zoo(plan: Plan) -> Report:
    seeds = [agents.load(plan.run_folder(seed)) for seed in SEEDS]
    report = _kept(plan, "zoo", partial(_compare, plan.name, {OURS: seeds}, plan.episodes))
    ours, best = report[OURS], SEEDS.index(runs.best_seed(plan))
    shipped = replace(ours, run_scores=ours.run_scores[best : best + 1])
    return replace(report, policies={OURS: ours, ZOO: shipped})


def at_defaults(plan: Plan) -> Report:
    """Every baseline and agent, on the same episodes."""
    stock = [report for algorithm in STOCK_STEPS for report in of_stock(plan, algorithm)]
    return replace(_joined([of_baselines(plan), of_zoo(plan), *stock]), reference=OURS)


def strongest(plan: Plan, report: Report, papers_only: bool = False) -> str:
    entry = registry.find(plan.name)
    known = baselines_of(entry, entry.config({}))
    names = [name for name, one in known.items() if one.from_paper or not papers_only]
    return max((name for name in names if name != "blind"), key=lambda name: report[name].score)


def transfers(plan: Plan) -> list[Report]:
    """The shipped agent with half and with one and a half times the users."""
    n_users = registry.find(plan.name).config({}).n_users
    rivals = {name: name for name in (plan.rival, "blind")}
    return [
        _shipped(plan, f"users{count}", rivals, plan.transfer_episodes, n_users=count)
        for count in (n_users // 2, n_users * 3 // 2)
    ]


def over_long_episodes(plan: Plan, rivals: Sequence[str]) -> Report:
    """Episodes of -v0's length, in which a user can go without a bit for long."""
    length = registry.find(plan.former).config({}).episode_length  # type: ignore[attr-defined]
    others = {FORMER_ZOO: agents.load(plan.former)} | {name: name for name in rivals}
    return _shipped(plan, "long", others, 100, episode_length=length)


def on_traces(plan: Plan, traces: Sequence[Path], rivals: Sequence[str]) -> Report:
    policies, paths = {name: name for name in rivals}, list(map(str, traces))
    return _shipped(plan, "traces", policies, plan.episodes, traces=paths)


def _shipped(
    plan: Plan, name: str, rivals: Mapping[str, Any], episodes: int, **options: Any
) -> Report:
    policies = {ZOO: agents.load(plan.run_folder(runs.best_seed(plan))), **rivals}
    work = partial(_compare, plan.name, policies, episodes, reference=ZOO, **options)
    return _kept(plan, f"zoo-{name}", work)
