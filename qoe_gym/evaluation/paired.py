"""Several methods on the same episodes."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import islice
from numbers import Integral
from operator import call
from typing import Any

import numpy as np

from qoe_gym.envs.registry import Entry
from qoe_gym.evaluation.parallel import Workers
from qoe_gym.evaluation.report import Report
from qoe_gym.evaluation.result import PolicyResult
from qoe_gym.evaluation.rollout import Episodes, Player, joined, roll_out
from qoe_gym.kernels.arrays import Floats
from qoe_gym.options.names import unknown_name

MAX_EPISODES = 1_000_000
MAX_SEED = 2**63 - 1 - MAX_EPISODES
# Fixed, because a network's last digits depend on the size of its batch.
CHUNK_EPISODES = 10

Bounds = Callable[[Entry, Mapping[str, Any], Sequence[int]], Floats | None]


def seed_range(seed: int, episodes: int) -> range:
    limits = (("episodes", episodes, 1, MAX_EPISODES), ("seed", seed, 0, MAX_SEED))
    for name, value, lowest, highest in limits:
        if isinstance(value, bool) or not isinstance(value, Integral):
            raise ValueError(f"{name} must be a whole number, got {value!r}")
        if not lowest <= value <= highest:
            raise ValueError(f"{name} must be from {lowest} to {highest:,}, got {value}")
    return range(int(seed), int(seed) + int(episodes))


def evaluate(
    entry: Entry,
    options: Mapping[str, Any],
    methods: Mapping[str, Sequence[Player]],
    seeds: range,
    bounds: Bounds,
    workers: Workers,
    reference: str | None = None,
) -> Report:
    """Play every run of every method on `seeds`. The default reference is the best method."""
    if reference is not None and reference not in methods:
        raise unknown_name("reference policy", reference, methods)
    tasks = tasks_of(entry, options, methods, seeds, bounds)
    done = workers.map(call, tasks, entry.name)
    return report_of(entry, options, methods, seeds, done, reference)


def tasks_of(
    entry: Entry,
    options: Mapping[str, Any],
    methods: Mapping[str, Sequence[Player]],
    seeds: range,
    bounds: Bounds,
) -> list[partial[Any]]:
    """For each chunk of `seeds`, a task for each run and then one for the bounds."""
    chunks = [seeds[at : at + CHUNK_EPISODES] for at in range(0, len(seeds), CHUNK_EPISODES)]
    players = [(name, player) for name, runs in methods.items() for player in runs]
    # Chunk by chunk, so that a policy that fails does so early, and progress is even.
    tasks: list[partial[Any]] = []
    for chunk in chunks:
        timed = chunk is chunks[0]
        tasks += [partial(_play, name, entry, player, chunk, timed) for name, player in players]
        tasks.append(partial(bounds, entry, options, chunk))
    return tasks


def report_of(
    entry: Entry,
    options: Mapping[str, Any],
    methods: Mapping[str, Sequence[Player]],
    seeds: range,
    done: Sequence[Any],
    reference: str | None = None,
) -> Report:
    """From the results of `tasks_of`, in their order."""
    per_chunk = sum(map(len, methods.values())) + 1
    *played, chunk_bounds = (done[first::per_chunk] for first in range(per_chunk))
    each_run = (joined(parts, parts[0].decision_s) for parts in played)
    results = {
        name: _result(entry, runs, list(islice(each_run, len(runs))))
        for name, runs in methods.items()
    }
    has_bound = all(part is not None and np.isfinite(part).all() for part in chunk_bounds)
    return Report(
        env=entry.env_id,
        seed=seeds[0],
        options={name: value for name, value in entry.config(options) if name != "action_mode"},
        policies=results,
        bounds=np.concatenate(chunk_bounds) if has_bound else None,
        reference=reference or max(results, key=lambda name: results[name].score),
    )


def _play(name: str, entry: Entry, player: Player, seeds: range, timed: bool) -> Episodes:
    try:
        return roll_out(entry, player, seeds, timed)
    except ValueError as error:
        raise ValueError(f"while running policy {name!r}: {error}") from error


def _result(entry: Entry, players: Sequence[Player], runs: Sequence[Episodes]) -> PolicyResult:
    everything = joined(runs, None)
    teachers = dict.fromkeys(player.imitated for player in players if player.imitated)
    versions = dict.fromkeys(player.played_as for player in players if player.played_as)
    starts = dict.fromkeys(player.started_from for player in players if player.started_from)
    modes = dict.fromkeys(entry.config(player.options).action_mode for player in players)
    return PolicyResult(
        run_scores=np.stack([run.scores for run in runs]),
        decision_ms=1e3 * float(np.mean(np.array([run.decision_s for run in runs], float))),
        metrics={name: float(values.mean()) for name, values in everything.metrics.items()},
        quality_counts=everything.quality_counts,
        action_mode=", ".join(modes),
        imitated=", ".join(teachers) or None,
        time_limit_hits=everything.time_limit_hits,
        played_as=", ".join(versions) or None,
        started_from=", ".join(starts) or None,
    )
