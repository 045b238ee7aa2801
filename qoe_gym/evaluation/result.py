"""What one policy, or several runs of one method, achieved."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import nan
from typing import Any

from qoe_gym.evaluation.statistics import Interval, method_interval
from qoe_gym.kernels.arrays import Floats, checked_floats


@dataclass(frozen=True, eq=False)
class PolicyResult:
    """One policy's part of a `Report`.

    `run_scores` is `[run, episode]`; a baseline or a single agent has one run. `metrics` has the
    means of the measures in `info`, and `decision_ms` the time from an observation to its action.
    """

    run_scores: Floats = field(repr=False)
    decision_ms: float
    metrics: Mapping[str, float]
    # How often a user had each MOS (or QoE), rounded to three digits.
    quality_counts: Mapping[float, int] = field(repr=False)
    action_mode: str
    imitated: str | None = None
    # Decisions that a solver's time limit cut short. With any, the score depends on the machine.
    time_limit_hits: int = 0
    # The other version of the id through whose observations and actions the policy played.
    played_as: str | None = None
    # The agent whose weights its training began with.
    started_from: str | None = None

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any], episodes: int) -> "PolicyResult":
        """From a policy's entry in `report.json`."""
        return cls(
            checked_floats("run_scores", stored["run_scores"], (stored["runs"], episodes), "any"),
            nan if stored["decision_ms"] is None else stored["decision_ms"],
            {name: nan if value is None else value for name, value in stored["metrics"].items()},
            dict(stored["distribution"]),
            stored["action_mode"],
            stored["imitated"],
            stored.get("time_limit_hits", 0),
            stored.get("played_as"),
            stored.get("started_from"),
        )

    @property
    def scores(self) -> Floats:
        """One score for each episode, averaged over the runs."""
        return self.run_scores.mean(axis=0)

    @property
    def score(self) -> float:
        """The mean over runs and episodes."""
        return float(self.scores.mean())

    @cached_property
    def ci95(self) -> Interval:
        """The score's 95% interval, which covers the episodes and the runs."""
        return method_interval(self.run_scores)


@dataclass(frozen=True)
class Difference:
    """A difference on the same episodes: its `mean`, and its 95% interval `ci95`."""

    mean: float
    ci95: Interval
