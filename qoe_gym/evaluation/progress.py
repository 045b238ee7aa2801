"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import io
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic
from typing import Any

from tqdm import tqdm

LINE_INTERVAL_S = 30.0

_task_name: ContextVar[str | None] = ContextVar("task_name", default="")


@contextmanager
def as_task(name: str | None) -> Iterator[None]:
    """Inside, progress is lines that begin with `name`, since tasks share a screen; None: none."""
    token = _task_name.set(name)
    try:
        yield
    finally:
        _task_name.reset(token)


def progress_bar(iterable: Iterable[Any] | None = None, **tqdm_options: Any) -> Any:
    """Use this in place of `tqdm`, with the same keywords."""
    if (name := _task_name.get()) is None:
        tqdm_options["disable"] = True
    elif name:
        tqdm_options["desc"] = f"{name}, {tqdm_options['desc']}"
    elif sys.stderr is not None and sys.stderr.isatty():
        return tqdm(iterable, file=sys.stderr, **tqdm_options)
    return _ProgressLines(iterable, **tqdm_options)


class _ProgressLines(tqdm):
    """Whole lines: at the start, at the end, and at most one each `LINE_INTERVAL_S` between."""

    def __init__(self, iterable: Iterable[Any] | None, **tqdm_options: Any) -> None:
        self._next_line_s = -float("inf")
        # tqdm's own cursor movements go nowhere, and a width of 0 leaves out the bar.
        options = {**tqdm_options, "file": io.StringIO(), "ncols": 0, "bar_format": None}
        super().__init__(iterable, **options)

    def display(self, msg: str | None = None, pos: int | None = None) -> bool:
        closing = self.disable
        if sys.stderr is not None and (closing or monotonic() >= self._next_line_s):
            self._next_line_s = monotonic() + LINE_INTERVAL_S
            print(self, file=sys.stderr, flush=True)
        return True
