"""Tasks with a progress bar: in this process, on this machine's cores or on Ray."""

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import dataclass
from functools import cache, partial
from numbers import Integral
from pathlib import Path
from typing import Any, TypeVar

from qoe_gym.envs.parcels import with_registrations
from qoe_gym.evaluation import ray_cluster
from qoe_gym.evaluation.failures import WorkerError, attempt, attempt_in_worker, described
from qoe_gym.evaluation.progress import progress_bar

Item = TypeVar("Item")
Result = TypeVar("Result")
Outcome = tuple[int, Any]  # an item's index, and its result or its error

MAX_JOBS = 512


@dataclass(frozen=True)
class Workers:
    """Where work runs: `jobs` local processes (-1: one a core), or the Ray cluster at `ray`."""

    jobs: int = 1
    ray: str | None = None
    progress: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.jobs, Integral) or not (
            self.jobs == -1 or 1 <= self.jobs <= MAX_JOBS
        ):
            raise ValueError(
                f"jobs must be from 1 to {MAX_JOBS}, or -1 for all cores; got {self.jobs!r}"
            )
        if self.ray is not None and self.jobs != 1:
            raise ValueError("give either jobs or a Ray address, not both")

    def connected(self) -> AbstractContextManager[None]:
        """Keeps one connection to Ray for every `map` inside it."""
        return nullcontext() if self.ray is None else ray_cluster.connection(self.ray)

    def count(self) -> int:
        """How many tasks can run at once."""
        if self.ray is not None:
            with self.connected():
                return ray_cluster.n_cpus()
        import joblib

        return joblib.effective_n_jobs(self.jobs)

    def map(
        self, function: Callable[[Item], Result], items: Iterable[Item], label: str
    ) -> list[Result]:
        """`function` of every item, in order. Either all results come back or an error does."""
        work, results = list(items), {}
        with self._outcomes(function, work, label) as outcomes:
            for index, outcome in outcomes:
                if isinstance(outcome, Exception):
                    raise outcome
                results[index] = outcome
        return [results[index] for index in range(len(work))]

    def complete(
        self,
        function: Callable[[Item], Result],
        items: Sequence[Item],
        names: Sequence[str],
        keep: Callable[[int, Result], object],
        label: str,
    ) -> dict[str, Exception]:
        """Hand `keep` each item's index and result as it ends, and go on past those that fail.

        Returns the first error under each of `names`. If one of joblib's workers dies, the tasks
        that have not ended fail too.
        """
        failures: dict[str, Exception] = {}
        if not items:
            return failures
        with self._outcomes(function, items, label) as outcomes:
            for index, outcome in outcomes:
                if not isinstance(outcome, Exception):
                    keep(index, outcome)
                    continue
                if not failures and self.progress:
                    message = f"{names[index]} failed, and the rest goes on: {described(outcome)}"
                    print(f"Warning: {message}", file=sys.stderr)
                failures.setdefault(names[index], outcome)
        return failures

    @contextmanager
    def _outcomes(
        self, function: Callable[[Item], Result], items: Sequence[Item], label: str
    ) -> Iterator[Iterable[Outcome]]:
        shown = {"desc": label, "total": len(items), "unit": "task", "disable": not self.progress}
        with (
            self.connected(),
            closing(self._as_they_end(function, items)) as outcomes,
            progress_bar(outcomes, **shown) as counted,
        ):
            yield counted

    def _as_they_end(
        self, function: Callable[[Item], Result], items: Sequence[Item]
    ) -> Generator[Outcome, None, None]:
        if self.ray is None and self.jobs == 1:
            yield from enumerate(map(partial(attempt, function), items))
            return
        travelling = partial(attempt_in_worker, with_registrations(function))
        if self.ray is not None:
            yield from ray_cluster.as_they_end(travelling, items)
        else:
            yield from _joblib_outcomes(self.jobs, travelling, items)


def _joblib_outcomes(
    jobs: int, function: Callable[[Item], Any], items: Sequence[Item]
) -> Generator[Outcome, None, None]:
    import joblib

    # No memory maps: Numba would compile its kernels again for read-only arrays.
    parallel = joblib.Parallel(
        jobs,
        backend="loky",
        return_as="generator_unordered",
        max_nbytes=None,
        batch_size=1,
        initializer=_work_in,
        initargs=(Path.cwd(), list(sys.path)),
    )
    task, pending = joblib.delayed(partial(_task, os.getpid(), function)), set(range(len(items)))
    try:
        with _ignoring_ctrl_c():
            outcomes = parallel(task(index, item) for index, item in enumerate(items))
        # Closing it stops the workers, of which joblib would warn.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*adjusting the input task iterator")
            with closing(outcomes):
                for index, outcome in outcomes:
                    pending.remove(index)
                    yield index, outcome
    except BrokenExecutor as cause:
        error = WorkerError(
            "a worker process died or could not load its task. "
            "If memory ran out, use fewer jobs; with one job, any other cause will show itself."
        )
        error.__cause__ = cause
        yield from ((index, error) for index in sorted(pending))


def _work_in(folder: Path, import_path: list[str]) -> None:
    """joblib keeps its workers until these change, so none reads files of a former folder."""
    os.chdir(folder)
    sys.path[:] = import_path


def _task(parent: int, function: Callable[[Item], Any], index: int, item: Item) -> Outcome:
    if os.getppid() == parent:
        _end_with_parent(parent)
    return index, function(item)


@cache
def _end_with_parent(parent: int) -> None:
    """A worker that outlived a kill would go on training, and keep its run from being resumed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _ignoring_ctrl_c() -> Iterator[None]:
    """Workers started inside inherit this, and leave Ctrl-C to the parent, which stops them."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
