import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from qoe_gym.radio.shares import ascending_order, take_best, water_fill, whole_shares

seeds = st.integers(0, 2**32)


@given(seeds, st.integers(1, 300), st.integers(0, 1))
def test_whole_shares_add_up_and_stay_within_one_of_exact(seed, total, minimum):
    rng = np.random.default_rng(seed)
    weight = np.append(rng.random(7) * rng.integers(0, 2, 7), 0.3)
    counts = whole_shares(weight, total, minimum)
    floor = minimum * (weight > 0) * (total >= (weight > 0).sum())
    assert counts.sum() == total and not counts[weight == 0].any()
    assert np.abs(counts - floor - (total - floor.sum()) * weight / weight.sum()).max() < 1


@given(seeds, st.booleans())
def test_take_best_agrees_with_sorting(seed, with_ties):
    rng = np.random.default_rng(seed)
    quality = (rng.integers(0, 3, 70) if with_ties else rng.exponential(size=70)).astype(np.float32)
    owner = rng.integers(-1, 1, 70)
    free = np.flatnonzero(owner < 0)
    count = int(rng.integers(0, free.size + 1))
    words = np.packbits(np.pad(owner < 0, (0, 58)), bitorder="little").view(np.int64)
    take_best(quality, count, 5, words, owner)
    best = free[np.argsort(-quality[free], kind="stable")[:count]]
    assert set(np.flatnonzero(owner == 5)) == set(best)
    still_free = np.unpackbits(words.view(np.uint8), count=70, bitorder="little")
    np.testing.assert_array_equal(still_free, owner < 0)


@given(seeds, st.integers(0, 140))
def test_the_order_is_numpys_stable_one(seed, size):
    values = np.random.default_rng(seed).choice([-1.5, 0.0, *range(size), np.inf], size)
    np.testing.assert_array_equal(ascending_order(values), np.argsort(values, kind="stable"))


@given(seeds)
def test_water_filling_agrees_with_a_root_search(seed):
    rng = np.random.default_rng(seed)
    owner, gain = rng.integers(-1, 3, 40), 10 ** rng.uniform(-3, 5, 40) * (rng.random(40) > 0.1)
    budget_w, power_w = rng.random(3), np.empty(40)
    water_fill(owner, gain, budget_w, power_w)
    assert not power_w[(owner < 0) | (gain == 0)].any()
    for user in range(3):
        own = (owner == user) & (gain > 0)
        floor_w = 1 / gain[own]

        def excess_w(level_w, floor_w=floor_w, budget_w=budget_w[user]):
            return np.maximum(level_w - floor_w, 0).sum() - budget_w

        level_w = brentq(excess_w, 0, 2e3)
        np.testing.assert_allclose(power_w[own], np.maximum(level_w - floor_w, 0), atol=1e-9)
