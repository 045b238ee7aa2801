import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from qoe_gym.evaluation.statistics import (
    difference_interval,
    mean_interval,
    method_interval,
    proportion_interval,
)

# Each has mean 0.
DRAWS = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "skewed": lambda rng, shape: rng.exponential(size=shape) - 1,
}


def missed_and_width(intervals):
    low, high = np.transpose(intervals)
    return np.mean((low > 0) | (high < 0)), np.mean(high - low)


def test_mean_interval_agrees_with_students_t_on_normal_values():
    values = np.random.default_rng(0).normal(3, 2, 40)
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert mean_interval(values) == pytest.approx(expected, abs=0.05)


@given(st.lists(st.floats(-1e6, 1e6), min_size=2, max_size=30))
def test_mean_interval_holds_students_and_mirrors_with_the_values(values):
    low, high = mean_interval(values)
    half_width = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    assert low - 1e-6 <= np.mean(values) - half_width <= np.mean(values) + half_width <= high + 1e-6
    assert mean_interval(-np.array(values)) == pytest.approx((-high, -low), abs=1e-6)


def test_one_value_has_no_interval_and_nan_is_refused():
    assert all(map(math.isnan, mean_interval([4.0])))
    with pytest.raises(ValueError, match="finite"):
        mean_interval([1.0, math.nan])


@pytest.mark.parametrize("trials", [300, pytest.param(3000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("count", [2, 3, 4, 5, 10, 30])
@pytest.mark.parametrize("shape", DRAWS)
def test_a_true_mean_is_missed_as_seldom_as_stated(shape, count, trials):
    samples = DRAWS[shape](np.random.default_rng(count), (trials, count))
    missed, width = missed_and_width([mean_interval(sample) for sample in samples])
    students_width = 2 * stats.t.ppf(0.975, count - 1) * stats.sem(samples, axis=1).mean()
    allowed = 0.05 if shape == "normal" or count >= 30 else 0.095 if count < 10 else 0.07
    assert missed <= allowed + 2.5 * math.sqrt(allowed / trials)
    assert width <= 1.3 * students_width


@pytest.mark.parametrize("trials", [60, pytest.param(800, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("runs", "episodes"), [(2, 2), (3, 3), (3, 30), (10, 2), (5, 10)])
@pytest.mark.parametrize("spreads", [(1, 0.1, 0.1), (0.1, 1, 0.1), (0, 0, 1), (1, 1, 1)])
@pytest.mark.parametrize("shape", DRAWS)
def test_seeds_and_episodes_together_are_covered(shape, spreads, runs, episodes, trials):
    rng = np.random.default_rng(0)
    of_run, of_episode, of_both = (
        spread * DRAWS[shape](rng, (trials, 2, *size))
        for spread, size in zip(spreads, [(runs, 1), (1, episodes), (runs, episodes)], strict=True)
    )
    scores = of_run + of_episode + of_both
    allowed = 0.05 if shape == "normal" else 0.095
    allowed += 2.5 * math.sqrt(allowed / trials)
    missed, width = missed_and_width([method_interval(pair[0]) for pair in scores])
    assert missed <= allowed
    assert missed_and_width([difference_interval(*pair) for pair in scores])[0] <= allowed
    # Against one who knows the true standard error, but must use the smaller sample's quantile.
    error = math.sqrt(np.square(spreads) @ [1 / runs, 1 / episodes, 1 / (runs * episodes)])
    assert width <= 1.75 * 2 * stats.t.ppf(0.975, min(runs, episodes) - 1) * error


def test_pairing_cancels_the_spread_between_episodes():
    rng = np.random.default_rng(0)
    channel = rng.normal(0, 10, (1, 50))
    low, high = difference_interval(channel + rng.normal(0.1, 0.01, 50), channel)
    assert 0.09 < low < high < 0.11


def test_a_difference_counts_the_seeds_of_both_methods():
    runs = np.array([[1.0], [2.0], [3.0]]) + np.zeros(10)
    half_width = 4.302653 / math.sqrt(3) * math.sqrt(2)
    assert difference_interval(runs + 1, runs) == pytest.approx((1 - half_width, 1 + half_width))


@pytest.mark.parametrize("total", [2, 5, 40])
def test_a_proportion_is_covered_whatever_it_is(total):
    counts, chances = np.arange(total + 1), np.linspace(0.001, 0.999, 500)[:, None]
    low, high = np.transpose([proportion_interval(count, total) for count in counts])
    covering = (low <= chances) & (chances <= high)
    assert (stats.binom.pmf(counts, total, chances) * covering).sum(axis=1).min() >= 0.95
    assert high[0] == pytest.approx(1 - 0.025 ** (1 / total))
    with pytest.raises(ValueError, match="51 of 50"):
        proportion_interval(51, 50)
