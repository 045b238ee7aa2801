"""One policy on a few episodes."""

import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba.core import event
from numpy.typing import NDArray

from qoe_gym.envs.registry import Entry
from qoe_gym.evaluation.measures import Measures, Starvation
from qoe_gym.evaluation.time_limits import counting_hits
from qoe_gym.kernels.arrays import Bools, Floats, Floats32
from qoe_gym.simulation.simulator import Simulator, Step


@dataclass(frozen=True)
class Player:
    """A policy ready to play: `build(simulator, first_seed)` gives an object with SB3's `predict`.

    `options` are the environment's, with the policy's action mode. Unless `batched`, it gets one
    observation at a time and one episode after another, so that it may keep a state of its own.
    """

    build: Callable[[Simulator, int], Any]
    options: Mapping[str, Any]
    batched: bool
    imitated: str | None = None
    played_as: str | None = None
    # For a policy behind wrappers: `(build, seed, stopwatch)` gives one for the bare simulator.
    rehearse: Callable[..., Any] | None = None
    started_from: str | None = None


@dataclass(frozen=True)
class Episodes:
    scores: Floats
    metrics: dict[str, Floats]
    quality_counts: Counter[float]
    decision_s: float | None = None
    time_limit_hits: int = 0


class Stopwatch:
    """The mean time of calls, without the first and without any that compiles or loads a kernel."""

    def __init__(self) -> None:
        self._total_s, self._count = 0.0, 0
        self._last_call: Callable[[], Any] | None = None

    def run(self, call: Callable[[], Any]) -> Any:
        compiles: list[float] = []
        with event.install_timer("numba:compiler_lock", compiles.append):
            start_s = time.perf_counter()
            result = call()
            elapsed_s = time.perf_counter() - start_s
        if self._last_call is not None and not compiles:
            self._total_s, self._count = self._total_s + elapsed_s, self._count + 1
        self._last_call = call
        return result

    def mean_s(self) -> float:
        if self._count == 0 and self._last_call is not None:
            with suppress(ValueError):  # A policy that reads its environment finds it moved on.
                self.run(self._last_call)
        return self._total_s / self._count if self._count else float("nan")


def roll_out(entry: Entry, player: Player, seeds: Sequence[int], timed: bool) -> Episodes:
    """The episodes of `seeds`. Timed ones run singly: their decisions are both used and timed."""
    with _one_torch_thread():
        if player.batched and not timed:
            return _episodes(entry.build(player.options, len(seeds)), player, seeds)
        simulator = entry.build(player.options)
        stopwatch = Stopwatch() if timed else None
        parts = [_episodes(simulator, player, [seed], stopwatch) for seed in seeds]
        return joined(parts, stopwatch.mean_s() if stopwatch else None)


def joined(parts: Sequence[Episodes], decision_s: float | None) -> Episodes:
    quality_counts: Counter[float] = Counter()
    for part in parts:
        quality_counts.update(part.quality_counts)
    return Episodes(
        np.concatenate([part.scores for part in parts]),
        {name: np.concatenate([part.metrics[name] for part in parts]) for name in parts[0].metrics},
        quality_counts,
        decision_s,
        sum(part.time_limit_hits for part in parts),
    )


def play(
    simulator: Simulator, player: Player, seeds: Sequence[int], stopwatch: Stopwatch | None = None
) -> Iterator[tuple[Step, Bools]]:
    """Each step of one episode a cell, with the cells whose episode that step belongs to."""
    simulator.reset(seeds=seeds)
    if player.rehearse is None:
        policy = player.build(simulator, seeds[0])
    else:
        policy, stopwatch = player.rehearse(player.build, seeds[0], stopwatch), None
    running = np.ones(len(seeds), np.bool_)
    starting, state = running, None
    while running.any():
        actions, state = _decide(policy, simulator.observe(), state, starting, stopwatch)
        step = simulator.step(actions, running)
        yield step, running
        running = running & ~(step.terminated | step.truncated)
        starting = np.zeros_like(running)


def _decide(
    policy: Any, observations: Floats32, state: Any, starting: Bools, stopwatch: Stopwatch | None
) -> tuple[NDArray[Any], Any]:
    single = len(observations) == 1
    given = observations[0] if single else observations

    def call() -> Any:
        return policy.predict(given, state=state, episode_start=starting, deterministic=True)

    actions, next_state = stopwatch.run(call) if stopwatch else call()
    return np.asarray(actions)[None] if single else np.asarray(actions), next_state


def _episodes(
    simulator: Simulator, player: Player, seeds: Sequence[int], stopwatch: Stopwatch | None = None
) -> Episodes:
    is_session = simulator.episode_score == "sum"
    totals, n_steps, measures = np.zeros(len(seeds)), np.zeros(len(seeds)), Measures(len(seeds))
    starvation = Starvation(len(seeds))
    with counting_hits() as hits:
        for step, running in play(simulator, player, seeds, stopwatch):
            totals += np.where(running, step.score, 0.0)
            n_steps += running
            starvation.record(step.info, running)
            measured = running & (step.terminated | step.truncated) if is_session else running
            if measured.any():
                info = {name: values for name, values in step.info.items() if name != "score"}
                measures.record(info, measured, is_session)
    scores = totals if is_session else totals / n_steps
    metrics = {**measures.means(), "starved": starvation.shares()}
    return Episodes(scores, metrics, measures.quality_counts, time_limit_hits=hits.count)


@contextmanager
def _one_torch_thread() -> Iterator[None]:
    """Torch's sums depend on its thread count, which differs between a worker and its parent."""
    torch = sys.modules.get("torch")
    if torch is None:
        yield
        return
    former = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(former)
