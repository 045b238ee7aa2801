import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded

from qoe_gym.nr import parallel_env

pytest.importorskip("pettingzoo")
pytestmark = pytest.mark.slow
SMALL = {"n_users": 12, "episode_length": 30}


@pytest.mark.parametrize("options", [{}, {"n_cells": 7}])
def test_pettingzoo_api_and_seed(options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Importing them loads deprecated example environments.
        from pettingzoo.test import parallel_api_test, parallel_seed_test
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        parallel_api_test(parallel_env(**SMALL, **options), num_cycles=40)
        parallel_seed_test(lambda: parallel_env(**SMALL, **options))


def test_the_cells_split_the_single_agents_episode_between_them():
    options = {**SMALL, "indoor_share": 0, "outdoor_speed_mps": 40, "handover_margin_db": 0}
    env = parallel_env(**options)
    single = gym.make("qoe_gym/NRNetwork-v0", action_mode="direct", shaped_reward=True, **options)
    observations, _ = env.reset(seed=3)
    single.reset(seed=3)
    rng = np.random.default_rng(0)
    while env.agents:
        blocks = np.array([env.layout.split(seen)[0] for seen in observations.values()])
        is_own = blocks[..., 0] > 0
        # Eighths survive each change of scale exactly.
        weights, powers = rng.integers(-8, 9, (3, 12)) / 8, rng.integers(-4, 5, (3, 3)) / 8
        actions = np.hstack([weights, np.tile([-0.5, 0.25], (3, 1)), powers])
        observations, rewards, *_ = env.step(dict(zip(env.agents, actions, strict=True)))
        by_cell = np.hstack([np.tile([-0.5, 0.125, 0.3], (3, 1)), powers])  # 0.3 is the EXP rule.
        joint = [*(weights * is_own).sum(axis=0) / 2, *by_cell.ravel(), -1]
        state, reward, *_, info = single.step(np.array(joint))
        assert list(rewards.values()) == pytest.approx(is_own @ info["user_reward"])
        assert sum(rewards.values()) == pytest.approx(reward)
        np.testing.assert_array_equal(env.state(), state)
        seen = sum(env.layout.split(one)[0] for one in observations.values())
        np.testing.assert_array_equal(seen, env.layout.split(state)[0])
    assert info["handovers"] > 0


def test_an_own_reward_goes_to_every_cell():
    env = parallel_env(**SMALL, reward=lambda outcome: 7.0)
    env.reset(seed=0)
    assert set(env.step(dict.fromkeys(env.agents, np.zeros(17)))[1].values()) == {7.0}


def test_bad_input_is_named_and_changes_nothing():
    with pytest.raises(ValueError, match="NRNetwork"):
        parallel_env("NRCell-v0")
    with pytest.raises(ValueError, match="action_mode"):
        parallel_env(action_mode="compact")
    env = parallel_env(**SMALL)
    good = dict.fromkeys(env.possible_agents, np.zeros(17))
    with pytest.raises(ResetNeeded):
        env.step(good)
    env.reset(seed=0)
    before = env.state()
    for actions, cause in [
        ({"cell_0": good["cell_0"]}, "cell_1 has no action"),
        (good | {"cell_3": 0}, "cell_3"),
        (good | {"cell_1": np.zeros(16)}, "shape"),
        (good | {"cell_1": np.full(17, np.inf)}, "finite"),
    ]:
        with pytest.raises(ValueError, match=cause):
            env.step(actions)
    with pytest.raises(ValueError, match="n_cells"):
        env.reset(options={"n_cells": 4})
    np.testing.assert_array_equal(env.state(), before)
