"""An ordered map with a progress bar: in this process, on this machine's cores or on Ray."""

import signal
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import dataclass
from numbers import Integral
from typing import TypeVar

from qoe_gym.evaluation.progress import progress_bar

Item = TypeVar("Item")
Result = TypeVar("Result")

MAX_JOBS = 512


class WorkerError(RuntimeError):
    """A worker process died, so the results would be incomplete."""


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
        if self.ray is None:
            return nullcontext()
        from qoe_gym.evaluation.ray_cluster import connection

        return connection(self.ray)

    def map(
        self, function: Callable[[Item], Result], items: Iterable[Item], label: str
    ) -> list[Result]:
        """`function` of every item, in order. Either all results come back or an error does."""
        work = list(items)
        with (
            self.connected(),
            closing(self._results(function, work)) as results,
            progress_bar(
                results, desc=label, total=len(work), unit="task", disable=not self.progress
            ) as shown,
        ):
            return list(shown)

    def _results(
        self, function: Callable[[Item], Result], items: list[Item]
    ) -> Generator[Result, None, None]:
        if self.ray is not None:
            from qoe_gym.evaluation.ray_cluster import ray_results

            yield from ray_results(function, items)
        elif self.jobs == 1:
            yield from map(function, items)
        else:
            yield from _joblib_results(self.jobs, function, items)


def _joblib_results(
    jobs: int, function: Callable[[Item], Result], items: list[Item]
) -> Generator[Result, None, None]:
    import joblib

    # No memory maps: Numba would compile its kernels again for read-only arrays.
    parallel = joblib.Parallel(jobs, backend="loky", return_as="generator", max_nbytes=None)
    try:
        with _ignoring_ctrl_c():
            results = parallel(joblib.delayed(function)(item) for item in items)
        yield from results
    except BrokenExecutor as error:
        raise WorkerError(
            "a worker process died or could not load its task, so there are no results. "
            "If memory ran out, use fewer jobs; with one job, any other cause will show itself."
        ) from error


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
