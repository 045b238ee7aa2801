"""What one policy, or several runs of one method, achieved."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from qoe_gym.core.arrays import Floats
from qoe_gym.evaluation.statistics import Interval, method_interval


@dataclass(frozen=True, eq=False)
class PolicyResult:
    """`run_scores` is `[run, episode]`; a baseline or a single agent has one run."""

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

    @property
    def scores(self) -> Floats:
        """One score for each episode, averaged over the runs."""
        return self.run_scores.mean(axis=0)

    @property
    def score(self) -> float:
        return float(self.scores.mean())

    @cached_property
    def ci95(self) -> Interval:
        return method_interval(self.run_scores)


@dataclass(frozen=True)
class Difference:
    """A mean difference on the same episodes."""

    mean: float
    ci95: Interval
