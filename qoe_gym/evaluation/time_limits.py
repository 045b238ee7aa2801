"""Counts the decisions that a solver's time limit cut short, so that a score can say so."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

NOTE = "hit its time limit"


@dataclass
class Hits:
    count: int = 0


_current: ContextVar[Hits | None] = ContextVar("time_limit_hits", default=None)


def note_hit() -> None:
    """A solver calls this when its answer depends on the machine's speed."""
    if (hits := _current.get()) is not None:
        hits.count += 1


@contextmanager
def counting_hits() -> Iterator[Hits]:
    token = _current.set(hits := Hits())
    try:
        yield hits
    finally:
        _current.reset(token)
