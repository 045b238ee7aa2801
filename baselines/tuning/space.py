"""The values that a search may try: for each name a range, or a list to choose from."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Range:
    """It includes its ends, and is covered by ratios if `log`."""

    low: float
    high: float
    log: bool = False
    is_whole: bool = False

    def __post_init__(self) -> None:
        if not -math.inf < self.low <= self.high < math.inf:
            raise ValueError(f"a range must be finite and rise, got {self.low} to {self.high}")

    def rounded(self, value: float) -> float:
        """To a few digits, so that what is printed is what was scored."""
        if self.is_whole or self.low == self.high:
            return value
        narrowness = max(abs(self.low), abs(self.high)) / (self.high - self.low)
        digits = 3 + max(int(math.log10(narrowness)), 0)
        return min(max(float(f"{value:.{digits}g}"), self.low), self.high)


Space = Mapping[str, Range | Sequence[Any]]


def extremes(space: Space) -> list[dict[str, Any]]:
    """Each end of a range, and each choice, on its own."""
    return [
        {name: value}
        for name, one in space.items()
        for value in ((one.low, one.high) if isinstance(one, Range) else one)
    ]


def distributions(optuna: Any, space: Space) -> dict[str, Any]:
    """Choices go by their index, since Optuna takes no list as a value."""
    kinds, found = optuna.distributions, {}
    for name, one in space.items():
        if not isinstance(one, Range):
            found[name] = kinds.CategoricalDistribution(range(len(one)))
        elif one.is_whole:
            found[name] = kinds.IntDistribution(int(one.low), int(one.high), log=one.log)
        else:
            found[name] = kinds.FloatDistribution(one.low, one.high, log=one.log)
    return found


def values_of(space: Space, point: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: one.rounded(point[name]) if isinstance(one, Range) else one[point[name]]
        for name, one in space.items()
    }


def point_of(space: Space, values: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: values[name] if isinstance(one, Range) else one.index(values[name])
        for name, one in space.items()
    }
