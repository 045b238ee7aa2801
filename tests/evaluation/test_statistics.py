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


def test_mean_interval_agrees_with_students_t_on_normal_values():
    values = np.random.default_rng(0).normal(3, 2, 40)
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert mean_interval(values) == pytest.approx(expected, abs=0.05)


@given(st.lists(st.floats(-1e6, 1e6), min_size=2, max_size=30))
def test_mean_interval_holds_the_mean_and_stays_within_the_values(values):
    low, high = mean_interval(values)
    assert min(values) - 1e-6 <= low <= np.mean(values) + 1e-6
    assert max(values) + 1e-6 >= high >= np.mean(values) - 1e-6
    assert mean_interval(values) == (low, high)


def test_one_value_has_no_interval_and_nan_is_refused():
    assert all(map(math.isnan, mean_interval([4.0])))
    with pytest.raises(ValueError, match="finite"):
        mean_interval([1.0, math.nan])


def test_three_training_seeds_are_covered_as_often_as_stated():
    rng = np.random.default_rng(0)
    covered = covered_without_seeds = 0
    for _ in range(150):
        scores = rng.normal(0, 1, (3, 1)) + rng.normal(0, 1, 12) + rng.normal(0, 0.3, (3, 12))
        low, high = method_interval(scores)
        covered += low <= 0 <= high
        low, high = mean_interval(scores.mean(axis=0))
        covered_without_seeds += low <= 0 <= high
    assert covered >= 138
    assert covered_without_seeds < 120


def test_pairing_cancels_the_spread_between_episodes():
    rng = np.random.default_rng(0)
    channel = rng.normal(0, 10, (1, 50))
    low, high = difference_interval(channel + rng.normal(0.1, 0.01, 50), channel)
    assert 0.09 < low < high < 0.11


def test_a_difference_counts_the_seeds_of_both_methods():
    runs = np.array([[1.0], [2.0], [3.0]]) + np.zeros(10)
    half_width = 4.302653 / math.sqrt(3) * math.sqrt(2)
    assert difference_interval(runs + 1, runs) == pytest.approx((1 - half_width, 1 + half_width))


def test_proportion_interval_is_wilsons():
    z, share, total = 1.959964, 0.2, 50
    centre = (share + z**2 / (2 * total)) / (1 + z**2 / total)
    half = z * math.sqrt(share * (1 - share) / total + z**2 / (4 * total**2)) / (1 + z**2 / total)
    assert proportion_interval(10, 50) == pytest.approx((centre - half, centre + half))
    with pytest.raises(ValueError, match="51 of 50"):
        proportion_interval(51, 50)
