"""The points of a sweep, from the values that a user gives."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from itertools import islice, product
from typing import Any

import numpy as np

from qoe_gym.envs.registry import Entry
from qoe_gym.evaluation.values import value_text
from qoe_gym.options.config_files import merge
from qoe_gym.options.files import with_absolute_paths

MAX_POINTS = 1000
_MAX_PANELS = 24

# For each option, its values as they are shown and as they are used.
Values = dict[str, list[tuple[Any, Any]]]


@dataclass(frozen=True)
class Point:
    shown: Mapping[str, Any]
    options: Mapping[str, Any]

    @property
    def name(self) -> str:
        return ", ".join(f"{name}={value_text(value)}" for name, value in self.shown.items())

    @property
    def varies_traces(self) -> bool:
        return any(name.startswith("trace") for name in self.shown)

    @contextmanager
    def named_in_errors(self, detail: str = "") -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise ValueError(f"at {self.name}{detail}: {error}") from error


def checked_values(vary: Any, fixed: Mapping[str, Any]) -> Values:
    if not isinstance(vary, Mapping) or not 1 <= len(vary) <= 2:
        raise ValueError("vary one or two options, such as {'power_w': [0.1, 0.5, 2]}")
    values: Values = {}
    for name, given in vary.items():
        if not isinstance(name, str) or name in fixed:
            raise ValueError(f"{name!r} must be the name of an option that is not also set")
        if isinstance(given, str | bytes) or not isinstance(given, Iterable):
            raise ValueError(f"the values of {name} must be a list, got {given!r}")
        if isinstance(given, Mapping):
            pairs = [(_shown(label), value) for label, value in given.items()]
        else:
            pairs = [(_shown(value), value) for value in islice(given, MAX_POINTS + 1)]
        if not pairs:
            raise ValueError(f"{name} has no values to vary over")
        texts = [value_text(shown) for shown, _ in pairs]
        if len(set(texts)) < len(texts):
            raise ValueError(
                f"{name} has the value {max(texts, key=texts.count)} twice; "
                "where two values only look alike, give a dict from labels to values"
            )
        values[name] = pairs
    counts = [len(pairs) for pairs in values.values()]
    if math.prod(counts) > MAX_POINTS or max(counts[1:], default=0) > _MAX_PANELS:
        raise ValueError(
            f"a sweep has at most {MAX_POINTS:,} points, and its second option {_MAX_PANELS} values"
        )
    return values


def points_of(entry: Entry, values: Values, fixed: Mapping[str, Any]) -> list[Point]:
    """Each with valid options. A dotted name reaches into an option that is a mapping."""
    points = []
    for row in product(*values.values()):
        options = dict(fixed)
        for name, (_, value) in zip(values, row, strict=True):
            first, *keys = name.split(".")
            nested = reduce(lambda inner, key: {key: inner}, reversed(keys), value)
            options[first] = merge(options.get(first), nested)
        shown = {name: label for name, (label, _) in zip(values, row, strict=True)}
        points.append(Point(shown, with_absolute_paths(options)))
        with points[-1].named_in_errors():
            entry.config(points[-1].options)
    return points


def _shown(value: Any) -> Any:
    """As plain data."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [*map(_shown, value)]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if isinstance(value, int | float | str | None):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return getattr(value, "__name__", None) or str(value)
