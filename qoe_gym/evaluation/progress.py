"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import io
import sys
from collections.abc import Iterable
from time import monotonic
from typing import Any

from tqdm import tqdm

LINE_INTERVAL_S = 30.0


def progress_bar(iterable: Iterable[Any] | None = None, **tqdm_options: Any) -> Any:
    """Use this in place of `tqdm`, with the same keywords."""
    if sys.stderr is not None and sys.stderr.isatty():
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
