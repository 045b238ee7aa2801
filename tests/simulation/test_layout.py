import numpy as np
from gymnasium.spaces import Box
from gymnasium.vector.utils import batch_space

from qoe_gym.simulation.layout import Layout, LayoutBox, from_log, to_log


def test_names_follow_the_split():
    layout = Layout(2, ["a", "b"], ["c"])
    assert list(layout) == ["user0.a", "user0.b", "user1.a", "user1.b", "c"]
    users, shared = layout.split(np.arange(5))
    assert users.tolist() == [[0, 1], [2, 3]] and shared.tolist() == [4]


def test_the_space_is_gymnasiums_box_with_the_same_samples():
    ours, plain = LayoutBox(Layout(3, ["a"]), 1.0), Box(-1, 1, (3,), np.float32, seed=1)
    ours.seed(1)
    assert ours == plain == ours
    np.testing.assert_array_equal(*([space.sample() for _ in range(3)] for space in (ours, plain)))
    ours, plain = batch_space(ours, 4), batch_space(plain, 4)
    assert ours == plain == ours
    np.testing.assert_array_equal(ours.sample(), plain.sample(), strict=True)


def test_ratios_survive_single_precision():
    ratios = np.array([0.0, 1e-12, 1.0, 3e9])
    np.testing.assert_allclose(from_log(to_log(ratios).astype(np.float32)), ratios, rtol=2e-6)
