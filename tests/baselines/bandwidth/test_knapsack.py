import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from qoe_gym.baselines.bandwidth.knapsack import _without_hopeless, best_splits


@given(st.integers(1, 12), st.integers(0, 400), st.sampled_from([1, 9]), st.integers(0, 999))
def test_pruning_keeps_the_very_same_split(n_users, budget, decimals, seed):
    rng = np.random.default_rng(seed)
    middle, width = rng.uniform(1, 80, (2, n_users, 1))
    utilities = np.round(2 * np.tanh((np.arange(200) - middle) / width), decimals)  # with ties
    pruned = _without_hopeless(utilities[:, : budget + 1], budget)
    budgets = np.array([budget])
    np.testing.assert_array_equal(best_splits(pruned, budgets), best_splits(utilities, budgets))


def test_pruning_leaves_few_choices_of_concave_utilities():
    utilities = np.sqrt(np.arange(1001.0)) * np.linspace(1, 2, 10)[:, None]
    assert np.isfinite(_without_hopeless(utilities, 1000)).mean() < 0.1
