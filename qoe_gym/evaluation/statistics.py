"""95% confidence intervals. The same values always give the same interval."""

import math

import numpy as np
import scipy  # scipy.stats is slow to import, and loads on first use
from numpy.typing import ArrayLike

from qoe_gym.core.arrays import Floats, checked_floats

Interval = tuple[float, float]

_UPPER_LEVEL = 0.975
_RESAMPLES = 4000
_ENTRIES_PER_BATCH = 2**21


def mean_interval(values: ArrayLike) -> Interval:
    """Bootstrap interval of the mean of independent values; NaN for fewer than two.

    The plain percentile interval is too narrow for small samples, so its levels are widened as
    in Hesterberg, "What Teachers Should Know About the Bootstrap" (expanded percentile).
    """
    sample = checked_floats("values", values, ("n",), "any")
    count = len(sample)
    if count < 2:
        return math.nan, math.nan
    if sample.min() == sample.max():
        return float(sample.mean()), float(sample.mean())
    deviations = math.sqrt(count / (count - 1)) * scipy.stats.t.ppf(_UPPER_LEVEL, count - 1)
    result = scipy.stats.bootstrap(
        (sample,),
        np.mean,
        n_resamples=_RESAMPLES,
        batch=max(1, _ENTRIES_PER_BATCH // count),
        confidence_level=1 - 2 * max(scipy.stats.norm.sf(deviations), 1 / _RESAMPLES),
        method="percentile",
        rng=np.random.default_rng(0),
    )
    return float(result.confidence_interval.low), float(result.confidence_interval.high)


def proportion_interval(count: int, total: int) -> Interval:
    """Wilson's interval of the probability behind `count` events in `total` trials."""
    if not 0 <= count <= total:
        raise ValueError(f"count must be from 0 to total, got {count} of {total}")
    if total == 0:
        return 0.0, 1.0
    interval = scipy.stats.binomtest(int(count), int(total)).proportion_ci(method="wilson")
    return float(interval.low), float(interval.high)


def method_interval(scores: Floats) -> Interval:
    """Interval of a method's mean, from `scores[run, episode]`, over both runs and episodes."""
    return _widened(scores.mean(axis=0), _run_half_width(scores))


def difference_interval(scores: Floats, other: Floats) -> Interval:
    """Interval of one method's mean minus another's: episodes are paired, runs are not."""
    differences = scores.mean(axis=0) - other.mean(axis=0)
    return _widened(differences, math.hypot(_run_half_width(scores), _run_half_width(other)))


def _run_half_width(scores: Floats) -> float:
    """Student's t over the runs: a bootstrap of three seeds would cover only about 75%."""
    runs = len(scores)
    if runs == 1:
        return 0.0
    return float(scipy.stats.t.ppf(_UPPER_LEVEL, runs - 1) * scipy.stats.sem(scores.mean(axis=1)))


def _widened(per_episode: Floats, run_half_width: float) -> Interval:
    low, high = mean_interval(per_episode)
    if run_half_width == 0:
        return low, high
    mean = float(per_episode.mean())
    return (
        mean - math.hypot(mean - low, run_half_width),
        mean + math.hypot(high - mean, run_half_width),
    )
