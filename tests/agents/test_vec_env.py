from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.vec_env import DummyVecEnv

from qoe_gym import agents
from qoe_gym.agents.vec_env import JoinedCells, NativeVecEnv, PairedCells, TrainingCells
from tests.environments import IDS, make, short


@pytest.mark.parametrize("env_id", IDS)
def test_native_vec_env_equals_sb3s_own_of_single_environments(env_id):
    native = agents.make_vec_env(env_id, 3, seed=4, **short(env_id))
    singles = DummyVecEnv([partial(make, env_id)] * 3)
    singles.seed(4)
    np.testing.assert_array_equal(native.reset(), singles.reset())
    native.action_space.seed(0)
    episodes = 0
    while episodes < 6:
        actions = np.array([native.action_space.sample() for _ in range(3)])
        *arrays, infos = native.step(actions)
        *expected_arrays, expected_infos = singles.step(actions)
        np.testing.assert_equal(arrays, expected_arrays)
        episodes += sum(info.pop("episode", None) is not None for info in infos)
        np.testing.assert_equal(infos, expected_infos)
        np.testing.assert_equal(native.reset_infos, singles.reset_infos)


def test_a_step_limit_and_a_reward_with_state_hold_for_each_cell():
    class Counting:
        calls = 0

        def __call__(self, outcome):
            self.calls += 1
            return self.calls

    env = agents.make_vec_env("OFDM-v0", 3, n_users=2, reward=Counting(), max_episode_steps=2)
    env.reset()
    for step in range(1, 5):
        _, rewards, over, infos = env.step(np.zeros((3, 4)))
        assert rewards.tolist() == [step] * 3
        assert (
            over.tolist() == [info["TimeLimit.truncated"] for info in infos] == [step % 2 == 0] * 3
        )


def test_training_cells_keep_what_bootstrapping_needs():
    options = {"n_users": 2, "episode_length": 2}
    lean, full = TrainingCells("OFDM-v0", 2, options, 0.9), NativeVecEnv("OFDM-v0", 2, **options)
    for env in (lean, full):
        env.seed(0)
        env.reset()
    for actions in np.random.default_rng(0).uniform(-1, 1, (4, 2, 4)):
        (*found, infos), (*expected, all_infos) = lean.step(actions), full.step(actions)
        np.testing.assert_equal(found, expected)
        for key, default in (("terminal_observation", None), ("TimeLimit.truncated", False)):
            np.testing.assert_equal(infos[1].get(key, default), all_infos[1].get(key))


def test_joined_cells_equal_single_environments_with_their_own_options():
    weak, strong = {"power_w": 0.1}, {"power_w": 2.0, "episode_length": 2}
    joined = JoinedCells(
        [agents.make_vec_env("OFDM-v0", 2, **weak), agents.make_vec_env("OFDM-v0", 1, **strong)]
    )
    singles = DummyVecEnv(
        [partial(gym.make, "qoe_gym/OFDM-v0", **options) for options in (weak, weak, strong)]
    )
    joined.seed(4)
    singles.seed(4)
    np.testing.assert_array_equal(joined.reset(), singles.reset())
    for actions in np.random.default_rng(0).uniform(-1, 1, (5, 3, 20)):
        np.testing.assert_equal(joined.step(actions)[:3], singles.step(actions)[:3])


def test_paired_cells_share_channels_and_subtract_the_others_reward():
    env = PairedCells(agents.make_vec_env("OFDM-v0", 6, n_users=2), 3)
    env.seed(0)
    observations = env.reset()
    assert (observations[:3] == observations[0]).all()
    assert (observations[3] != observations[0]).any()
    _, rewards, _, infos = env.step(np.random.default_rng(0).uniform(-1, 1, (6, 4)))
    raw = [info["min_mos"] for info in infos]
    assert rewards[0] == pytest.approx(raw[0] - (raw[1] + raw[2]) / 2, abs=1e-6)


@pytest.mark.slow
def test_paired_nr_cells_keep_their_luck_in_common_from_one_episode_to_the_next():
    cells = agents.make_vec_env("NRCell-v0", 4, episode_length=5, shaped_yardstick=False)
    env = PairedCells(cells, 2)
    env.seed(0)
    env.reset()
    actions = np.zeros((4, *env.action_space.shape))
    actions[1, -3] = -1.0  # One of the first pair plays max-rate.
    rewards = np.array([env.step(actions)[1] for _ in range(15)])
    assert rewards[10:, :2].any()
    assert not rewards[:, 2:].any()


def test_seeds_and_refused_options_hold_for_one_reset():
    env = agents.make_vec_env("OFDM-v0", 2, seed=3)
    env.set_options({"n_users": 3})
    with pytest.raises(ValueError, match="n_users"):
        env.reset()
    first = env.reset()
    assert (env.reset() != first).any()
    env.seed(3)
    np.testing.assert_array_equal(env.reset(), first)


@pytest.mark.parametrize(("mode", "expected"), [("human", [0, 1, 2, 0]), ("rgb_array", [])])
def test_only_human_mode_draws_by_itself(mode, expected, monkeypatch):
    drawn = []
    monkeypatch.setattr(
        "qoe_gym.ofdm.view.draw",
        lambda _, simulator, cell: drawn.append(simulator.streams.steps[0]),
    )
    env = agents.make_vec_env("OFDM-v0", 2, render_mode=mode, n_users=2, episode_length=2)
    env.reset()
    for _ in range(2):
        env.step(np.zeros((2, 4)))
    env.close()
    assert drawn == expected


def test_set_options_gives_each_cell_its_own_from_the_first_reset_on():
    options = [{}, {"power_w": 0.1, "episode_length": 2}, {"power_w": 2.0}]
    native = agents.make_vec_env("OFDM-v0", 3, n_users=2)
    singles = DummyVecEnv([partial(gym.make, "qoe_gym/OFDM-v0", n_users=2, **o) for o in options])
    native.set_options(options)
    native.seed(4)
    singles.seed(4)
    np.testing.assert_array_equal(native.reset(), singles.reset())
    for actions in np.random.default_rng(0).uniform(-1, 1, (5, 3, 4)):
        np.testing.assert_equal(native.step(actions)[:3], singles.step(actions)[:3])
    assert [problem.power_w for problem in native.env_method("problem")] == [1.0, 0.1, 2.0]
