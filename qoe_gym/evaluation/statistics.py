"""95% confidence intervals that hold from two samples up. None of them draws random numbers."""

import math

import numpy as np
import scipy  # scipy.stats is slow to import, and loads on first use
from numpy.typing import ArrayLike

from qoe_gym.kernels.arrays import Floats, checked_floats

Interval = tuple[float, float]

_UPPER_LEVEL = 0.975
# The expansion for skewness is made for moderate quantiles; three samples' 4.3 would overdo it.
_LARGEST_EXPANDED_QUANTILE = 3.0


def mean_interval(values: ArrayLike) -> Interval:
    """Student's t interval of a mean, lengthened towards a long tail; NaN for fewer than two."""
    return method_interval(checked_floats("values", values, ("n",), "any")[None])


def proportion_interval(count: int, total: int) -> Interval:
    """Clopper and Pearson's interval of the probability behind `count` events in `total` trials."""
    if not 0 <= count <= total:
        raise ValueError(f"count must be from 0 to total, got {count} of {total}")
    if total == 0:
        return 0.0, 1.0
    interval = scipy.stats.binomtest(int(count), int(total)).proportion_ci(method="exact")
    return float(interval.low), float(interval.high)


def method_interval(scores: Floats) -> Interval:
    """Interval of a method's mean, from `scores[run, episode]`, over both runs and episodes."""
    return difference_interval(scores, np.zeros((1, scores.shape[1])))


def difference_interval(scores: Floats, other: Floats) -> Interval:
    """Interval of one method's mean minus another's: episodes are paired, runs are not.

    Each source of error keeps its own quantile, and their reaches add in squares (Banerjee).
    Pooling their degrees of freedom would be narrower, and fails with two or three runs.
    """
    differences = checked_floats("scores", scores.mean(axis=0) - other.mean(axis=0), ("n",), "any")
    if len(differences) < 2:
        return math.nan, math.nan
    over_episodes = _reach(differences) ** 2
    over_runs = _reach(scores.mean(axis=1)) ** 2 + _reach(-other.mean(axis=1)) ** 2
    counted_twice = _residual_reach(scores) ** 2 + _residual_reach(other) ** 2
    shared = np.minimum(counted_twice, np.minimum(over_episodes, over_runs))
    below, above = np.sqrt(over_episodes + over_runs - shared)
    return float(differences.mean() - below), float(differences.mean() + above)


def _reach(sample: Floats) -> Floats:
    """How far the interval of the sample's mean reaches below it and above it.

    A sample that misses a long tail has both a shifted mean and too small a spread, so the side of
    the tail gets the first Cornish–Fisher term (Johnson's modified t). The other side is not
    shortened, because few samples say little about skewness.
    """
    count = len(sample)
    if count < 2 or sample.min() == sample.max():
        return np.zeros(2)
    deviations = sample - sample.mean()
    largest = np.abs(deviations).max()
    deviations /= largest  # so that no power underflows
    spread = math.sqrt(np.square(deviations).sum() / (count - 1))
    quantile = scipy.special.stdtrit(count - 1, _UPPER_LEVEL)
    skewness = 0.0
    if count > 2:
        skewness = count / ((count - 1) * (count - 2)) * np.sum((deviations / spread) ** 3)
    expanded = min(quantile, _LARGEST_EXPANDED_QUANTILE)
    shift = skewness * (2 * expanded**2 + 1) / (6 * math.sqrt(count))
    return (quantile + np.maximum([-shift, shift], 0.0)) * largest * spread / math.sqrt(count)


def _residual_reach(scores: Floats) -> float:
    """The reach of the noise that shows in the runs' means and in the episodes' means alike."""
    runs, episodes = scores.shape
    if runs == 1:
        return 0.0
    residuals = scores - scores.mean(axis=0) - scores.mean(axis=1, keepdims=True) + scores.mean()
    freedom = (runs - 1) * (episodes - 1)
    error = math.sqrt(np.square(residuals).sum() / (freedom * scores.size))
    return scipy.special.stdtrit(freedom, _UPPER_LEVEL) * error
