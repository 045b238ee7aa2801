"""A comparison at each value of an option, in one queue of tasks that outlives a kill."""

import os
import sys
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from operator import call
from pathlib import Path
from typing import Any

import numpy as np

from qoe_gym.baselines.catalog import baselines_of, episode_bounds
from qoe_gym.baselines.comparison import checked_methods, no_bounds
from qoe_gym.baselines.sweep_points import Point, checked_values, points_of
from qoe_gym.envs.discovery import resolve
from qoe_gym.envs.registry import Entry
from qoe_gym.evaluation.digests import digest, setting_digest
from qoe_gym.evaluation.failures import raise_first
from qoe_gym.evaluation.folders import check_writable
from qoe_gym.evaluation.journal import Journal, open_journal
from qoe_gym.evaluation.paired import CHUNK_EPISODES, report_of, seed_range, tasks_of
from qoe_gym.evaluation.parallel import Workers
from qoe_gym.evaluation.rollout import Episodes, Player, play
from qoe_gym.evaluation.sweep_report import Sweep
from qoe_gym.options.names import unknown_name
from qoe_gym.traces.split import digests_in_use

JOURNAL_FILE = "journal.jsonl"
MAX_EPISODES_IN_ALL = 10_000_000

Methods = Mapping[str, Sequence[Player]]


@dataclass(frozen=True)
class _Piece:
    """One run of a policy, or the bound, on one chunk of a point's episodes."""

    name: str
    key: str
    task: partial[Any]


def sweep(
    env_id: str,
    vary: Mapping[str, Any],
    policies: Mapping[str, Any] | Iterable[str] | None = None,
    episodes: int = 100,
    seed: int = 0,
    *,
    out: str | os.PathLike[str] | None = None,
    reference: str | None = None,
    bound: bool = True,
    jobs: int = 1,
    ray: str | None = None,
    progress: bool = True,
    **options: Any,
) -> Sweep:
    """`compare` at each value in `vary`, such as `{"power_w": [0.1, 0.5]}`, or on a grid of two.

    Values without a short text, such as functions, go in a dict from labels to values.
    With `out`, the figure and its data are written there, and so is each piece of work as it ends.
    A later call reuses the pieces whose policy, options and episodes are unchanged.
    """
    entry = resolve(env_id)
    seeds, workers = seed_range(seed, episodes), Workers(jobs, ray, progress)
    values = checked_values(vary, options)
    points = points_of(entry, values, options)
    if len(points) * len(seeds) > MAX_EPISODES_IN_ALL:
        raise ValueError(f"the points times the episodes must be at most {MAX_EPISODES_IN_ALL:,}")
    if out is not None:
        check_writable(Path(out))
    if policies is None:
        policies = common_baselines(entry, points)
    elif isinstance(policies, Iterable) and not isinstance(policies, str | Mapping):
        policies = list(policies)
    methods = [_methods(entry, point, policies, seeds) for point in points]
    if reference is not None and reference not in methods[0]:
        raise unknown_name("reference policy", reference, methods[0])

    # A policy's first call may change it, so every digest is taken before any call.
    contents = [
        _contents(entry, point, own) if out is not None else None
        for point, own in zip(points, methods, strict=True)
    ]
    pieces = [
        _pieces(entry, point, own, content, seeds, bound)
        for point, own, content in zip(points, methods, contents, strict=True)
    ]
    with open_journal(None if out is None else Path(out, JOURNAL_FILE)) as journal:
        _complete([piece for own in pieces for piece in own], journal, workers, entry.name, out)
        reports = [
            report_of(
                entry, point.options, own, seeds, [_read(journal[p.key]) for p in done], reference
            )
            for point, own, done in zip(points, methods, pieces, strict=True)
        ]
        result = Sweep({name: [one for one, _ in pairs] for name, pairs in values.items()}, reports)
        if out is not None:
            result.save(out)
    return result


def common_baselines(entry: Entry, points: Sequence[Point]) -> list[str]:
    """Those that run at every point. Options such as `control` change the names."""
    offered = [list(baselines_of(entry, entry.config(point.options))) for point in points]
    return [name for name in offered[0] if all(name in names for names in offered)]


def _methods(entry: Entry, point: Point, policies: Any, seeds: range) -> Methods:
    with point.named_in_errors():
        methods = checked_methods(entry, policies, seeds, point.options)
    if isinstance(policies, Mapping) and point.varies_traces:
        _warn_of_seen_traces(entry, point, policies)
    return methods


def _warn_of_seen_traces(entry: Entry, point: Point, policies: Mapping[str, Any]) -> None:
    in_use = digests_in_use(entry.config(point.options))
    for label, method in policies.items():
        for run in method if isinstance(method, list | tuple) else [method]:
            about = getattr(run, "description", None)
            if isinstance(about, Mapping) and in_use & set(about.get("trace_digests", ())):
                message = f"at {point.name}, {label!r} plays traces that it was trained on"
                warnings.warn(message, stacklevel=2)


def _contents(entry: Entry, point: Point, methods: Methods) -> list[str]:
    """A digest for each run, and then one for the bound."""
    setting = setting_digest(entry, point.options)
    return [
        *(
            digest(f"policy {label!r}", setting, index, _with_every_option(entry, player))
            for label, runs in methods.items()
            for index, player in enumerate(runs)
        ),
        setting,
    ]


def _with_every_option(entry: Entry, player: Player) -> Player:
    """An option that is given at its default changes nothing."""
    return replace(player, options=dict(entry.config(player.options)))


def _pieces(
    entry: Entry,
    point: Point,
    methods: Methods,
    contents: list[str] | None,
    seeds: range,
    bound: bool,
) -> list[_Piece]:
    """In the order of `tasks_of`."""
    names, marks = [], []
    for label, runs in methods.items():
        for player in runs:
            names.append(f"{point.name}, policy {label!r}")
            with point.named_in_errors(f", policy {label!r}"):
                marks.append(_first_move(entry, player, seeds[0]))
    names.append(f"{point.name}, the bound")
    marks.append(f"bound={bound}")
    contents = contents or [f"{point.name} {index}" for index in range(len(names))]
    tasks = tasks_of(entry, point.options, methods, seeds, episode_bounds if bound else no_bounds)
    chunks = [seeds[at : at + CHUNK_EPISODES] for at in range(0, len(seeds), CHUNK_EPISODES)]
    # The first chunk is timed, and so played singly.
    spans = [f"{chunk[0]}-{chunk[-1]}{' timed' * (chunk is chunks[0])}" for chunk in chunks]
    slots = product(spans, zip(names, contents, marks, strict=True))
    return [
        _Piece(name, f"{content} {mark} {span}", task)
        for (span, (name, content, mark)), task in zip(slots, tasks, strict=True)
    ]


def _first_move(entry: Entry, player: Player, seed: int) -> str:
    """Tries a policy out. What its move leads to also tells of files that it reads as it acts."""

    def move() -> str:
        simulator = entry.build(player.options)
        step, _ = next(play(simulator, player, [seed]))
        return digest("a step", step.score, dict(step.info), simulator.observe())

    if player.batched:  # A baseline or a network: its digest holds all of it.
        player.build(entry.build(player.options), seed)
        return ""
    first = move()
    return first if move() == first else "random"


def _complete(
    pieces: list[_Piece], journal: Journal, workers: Workers, label: str, out: Any
) -> None:
    distinct = {piece.key: piece for piece in pieces}
    missing = [piece for key, piece in distinct.items() if key not in journal]
    if len(journal) and workers.progress:
        n_done = len(distinct) - len(missing)
        message = f"{n_done} of {len(distinct)} tasks are done already in {out}."
        if n_other := len(journal) - n_done:
            message += f" It holds {n_other} of other settings, policies or code, which stay out."
        print(message, file=sys.stderr)

    def keep(index: int, result: Any) -> None:
        journal[missing[index].key] = _written(result)

    tasks, names = [piece.task for piece in missing], [piece.name for piece in missing]
    if failures := workers.complete(call, tasks, names, keep, label):
        kept = f"What has finished is kept in {out}, and the same sweep goes on from there"
        raise_first(failures, kept if out is not None else "With out=, finished work is kept")


def _written(result: Any) -> Any:
    if not isinstance(result, Episodes):
        return None if result is None else np.asarray(result).tolist()
    return vars(result) | {
        "scores": result.scores.tolist(),
        "metrics": {name: values.tolist() for name, values in result.metrics.items()},
        "quality_counts": [[float(at), int(count)] for at, count in result.quality_counts.items()],
    }


def _read(stored: Any) -> Any:
    if not isinstance(stored, dict):
        return None if stored is None else np.array(stored)
    arrays: dict[str, Any] = {
        "scores": np.array(stored["scores"]),
        "metrics": {name: np.array(values) for name, values in stored["metrics"].items()},
        "quality_counts": Counter(dict(stored["quality_counts"])),
    }
    return Episodes(**stored | arrays)
