"""Optuna's search on validation seeds, and a final on others.

Trials are proposed in rounds of a fixed size, so the result does not depend on the workers. A study
resumes by proposing the same trials again, and finding their scores in the journal.
"""

import json
import math
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from operator import call
from pathlib import Path
from typing import Any

from qoe_gym.baselines.tuning.space import Space, distributions, point_of, values_of
from qoe_gym.evaluation.failures import WorkerError, described, raise_first
from qoe_gym.evaluation.journal import Journal, open_journal
from qoe_gym.evaluation.parallel import Workers
from qoe_gym.evaluation.progress import as_task
from qoe_gym.evaluation.tables import to_csv
from qoe_gym.evaluation.values import value_text
from qoe_gym.options.extras import import_extra
from qoe_gym.options.files import write_atomically

JOURNAL_FILE = "trials.jsonl"
AT_ONCE = 8
MAX_TRIALS = 100_000
_FINALISTS = 3
# These say nothing about a trial's values, so the trial is tried again on resuming.
_ACCIDENTS = (WorkerError, MemoryError, OSError)

Values = Mapping[str, Any]


@dataclass(frozen=True)
class Problem:
    """`score(values, is_final)` runs in a worker, and `digest` stands for all else that it reads.

    `check(values)` raises a `ValueError` for values that are valid alone but not together.
    """

    space: Space
    defaults: Values
    check: Callable[[Values], object]
    score: Callable[[Values, bool], float]
    digest: str


@dataclass(frozen=True)
class Winner:
    """The best values, with their score and that of the defaults in the final."""

    values: Values
    score: float
    default_score: float


def search(
    problem: Problem, trials: int, workers: Workers, out: Path | None, at_once: int = AT_ONCE
) -> Winner:
    """The first trial has the defaults, which also meet the best three others in the final."""
    for name, count in (("trials", trials), ("at-once", at_once)):
        if not 1 <= count <= MAX_TRIALS:
            raise ValueError(f"{name} must be at least 1 and at most {MAX_TRIALS:,}, got {count}")
    optuna = import_extra("optuna", "tune")
    with workers.connected(), open_journal(out and out / JOURNAL_FILE) as journal:
        scorer = _Scorer(problem, journal, workers, out)
        if workers.progress and workers.count() > at_once:
            scorer.say(f"{at_once} trials run at a time; --at-once keeps more workers busy.")
        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        try:
            tried = _propose_and_score(optuna, scorer, trials, at_once)
        finally:
            optuna.logging.set_verbosity(verbosity)
        scored = [(values, score) for values, score in tried if isinstance(score, float)]
        if len(scored) == 1 < len(tried):
            raise ValueError(f"every trial but the defaults' failed; the first: {tried[1][1]}")
        best_first = sorted(scored, key=lambda pair: -pair[1])
        distinct = {_text(values): values for values, _ in [scored[0], *best_first]}
        finalists = list(distinct.values())[: 1 + _FINALISTS]
        names = [f"finalist {index + 1}/{len(finalists)}" for index in range(len(finalists))]
        final = scorer.scores(dict(zip(names, finalists, strict=True)), is_final=True)
    numbers = [score if isinstance(score, float) else -math.inf for score in final]
    return Winner(finalists[numbers.index(max(numbers))], max(numbers), numbers[0])


def _propose_and_score(
    optuna: Any, scorer: "_Scorer", trials: int, at_once: int
) -> list[tuple[Values, float | str]]:
    space, defaults = scorer.problem.space, scorer.problem.defaults
    sampler = optuna.samplers.TPESampler(seed=0, n_startup_trials=AT_ONCE - 1, constant_liar=True)
    study = optuna.create_study(direction="maximize", sampler=sampler)
    searched = distributions(optuna, space)
    tried: list[tuple[Values, float | str]] = []
    while len(tried) < trials:
        numbers = range(len(tried), min(len(tried) + at_once, trials))
        asked = [study.ask(searched) if number else None for number in numbers]
        proposed = {
            f"trial {number + 1}/{trials}": values_of(space, trial.params) if trial else defaults
            for number, trial in zip(numbers, asked, strict=True)
        }
        scores = scorer.scores(proposed, is_final=False)
        for trial, score in zip(asked, scores, strict=True):
            if isinstance(score, str):
                study.tell(trial, state=optuna.trial.TrialState.PRUNED)
            elif trial:
                study.tell(trial, score)
            else:
                with suppress(KeyError, TypeError, ValueError):  # They may lie outside the space.
                    known = {"params": point_of(space, defaults), "distributions": searched}
                    study.add_trial(optuna.trial.create_trial(value=score, **known))
        tried += zip(proposed.values(), scores, strict=True)
        if scorer.out is not None:
            write_atomically(scorer.out / "trials.csv", _table(space, tried))
    return tried


@dataclass(frozen=True)
class _Scorer:
    problem: Problem
    journal: Journal
    workers: Workers
    out: Path | None

    def scores(self, named: Mapping[str, Values], is_final: bool) -> list[float | str]:
        """For each, its score or why it has none. The defaults must have one."""
        keys = {
            name: f"{self.problem.digest} {'final' if is_final else 'trial'} {_text(values)}"
            for name, values in named.items()
        }

        def keep(name: str, outcome: float | str, note: str = "") -> None:
            if keys[name] not in self.journal:
                self.journal[keys[name]] = outcome
            shown = "failed" if isinstance(outcome, str) else f"{outcome:.4f}"
            note = f" ({outcome})" if isinstance(outcome, str) else note
            settings = " ".join(f"{key}={value_text(one)}" for key, one in named[name].items())
            self.say(f"{name}: {shown}  {settings}{note}")

        missing: dict[str, str] = {}
        for name, key in keys.items():
            if key in self.journal:
                keep(name, self.journal[key], " (done already)")
                continue
            try:
                self.problem.check(named[name])
                missing.setdefault(key, name)
            except ValueError as error:
                keep(name, str(error))
        names, score = list(missing.values()), self.problem.score
        shown = [name if self.workers.progress else None for name in names]
        tasks = [
            partial(_trial, score, named[name], is_final, label)
            for name, label in zip(names, shown, strict=True)
        ]
        quiet = Workers(self.workers.jobs, self.workers.ray, progress=False)
        failures = quiet.complete(call, tasks, names, lambda at, done: keep(names[at], done), "")
        for name, failure in list(failures.items()):
            if not isinstance(failure, _ACCIDENTS) and named[name] != self.problem.defaults:
                keep(name, described(failures.pop(name)))
        if failures:
            kept = (
                f"Finished trials are kept in {self.out}, and the same command goes on from there"
            )
            raise_first(failures, kept if self.out else "Nothing is kept without a folder")
        return [self.journal[key] for key in keys.values()]

    def say(self, line: str) -> None:
        if self.workers.progress:
            print(line, file=sys.stderr, flush=True)


def _trial(
    score: Callable[[Values, bool], float], values: Values, is_final: bool, name: str | None
) -> float:
    with as_task(name):
        result = float(score(values, is_final))
    if not math.isfinite(result):
        raise ValueError(f"its score is {result}")
    return result


def _text(values: Values) -> str:
    return json.dumps(values, sort_keys=True)


def _table(space: Space, tried: Sequence[tuple[Values, float | str]]) -> str:
    rows = []
    for number, (values, outcome) in enumerate(tried, 1):
        score, failure = (None, outcome) if isinstance(outcome, str) else (outcome, None)
        own = {f"value.{key}": values.get(key) for key in space}
        rows.append({"trial": number, "score": score, **own, "failure": failure})
    return to_csv(rows)
