"""A reset's options give what a new environment with them gives."""

import pickle
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from numpy.testing import assert_equal

from qoe_gym import baselines
from qoe_gym.dash import parallel_env
from tests.environments import IDS
from tests.envs.episodes import differ, make, play, small

OFDM = "qoe_gym/OFDMMobile-v1"
WEAK = {"power_w": 0.05}


def other(env_id):
    if "Bandwidth" in env_id:
        return {"shadowing_db": 2.0}
    return {"throughput_scale": 0.5} if "ABR" in env_id else WEAK


@pytest.mark.parametrize("env_id", IDS)
def test_the_episodes_are_those_of_a_new_environment(env_id):
    env, new = make(env_id), make(env_id, **other(env_id))
    before = env.reset(seed=3), play(env, 2)
    expected = new.reset(seed=3), play(new, 2)
    assert differ(before, expected)
    assert_equal((env.reset(seed=3, options=other(env_id)), play(env, 2)), expected)
    assert_equal(env.reset(), new.reset())
    assert env.unwrapped.config == new.unwrapped.config == gym.make(env.spec).unwrapped.config


def test_options_add_up_and_leave_the_seeds_sequence_alone():
    env, new = make(OFDM, render_mode="ansi"), make(OFDM, render_mode="ansi", speed_mps=9, **WEAK)
    env.reset(seed=1, options={"speed_mps": 9}), new.reset(seed=1)
    assert_equal((env.reset(options=WEAK), play(env)), (new.reset(), play(new)))
    assert env.render() == new.render()
    assert env.unwrapped.problem().power_w == 0.05


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_users": 3}, "n_users.*changes the observation"),
        ({"action_mode": "direct"}, "action_mode"),
        ({"powr_w": 1}, "power_w"),
        ({"power_w": -1}, "power_w=-1"),
        ({"path_loss": lambda distance_m: np.nan * distance_m}, "path_loss"),
        ([WEAK], "must be a dict"),
    ],
)
@pytest.mark.parametrize("build", [gym.make, partial(gym.make_vec, num_envs=2)])
def test_a_refusal_leaves_the_episode_running(build, options, message):
    env, twin = (build(OFDM, **small(OFDM)) for _ in range(2))
    env.reset(seed=1), twin.reset(seed=1)
    with pytest.raises(ValueError, match=message):
        env.reset(seed=2, options=options)
    assert_equal((play(env), env.reset()), (play(twin), twin.reset()))


@pytest.mark.parametrize("env_id", [OFDM, "qoe_gym/DASHClient-v1", "qoe_gym/ABR-v0"])
def test_cells_with_options_of_their_own_equal_single_environments(env_id):
    def counting():
        calls = [0]

        def reward(outcome):
            calls[0] += 1
            return outcome.reward + calls[0]

        return reward

    def run(mode):
        options = {**small(env_id), "reward": counting(), "max_episode_steps": 3}
        env, key = gym.make_vec(env_id, 3, mode, **options), next(iter(other(env_id)))
        seen = [env.reset(seed=5)[0]]
        for value, mask in [(0.5, [0, 1, 0]), (0.2, [1, 0, 0]), (0.5, [0, 0, 1]), (0.7, [1, 1, 1])]:
            seen.append(env.reset(options={key: value, "reset_mask": np.array(mask, bool)})[0])
            seen += [step[:4] for step in play(env, 4)]
        return seen

    assert_equal(run("vector_entry_point"), run("sync"))


def test_a_vector_environment_has_no_spec_while_its_cells_differ():
    env = gym.make_vec(OFDM, 2, **small(OFDM))
    env.reset(seed=0)
    env.reset(options={**WEAK, "reset_mask": np.array([False, True])})
    assert env.spec is None
    expected = env.reset(seed=0, options=WEAK)
    assert_equal(gym.make_vec(env.spec).reset(seed=0), expected)


def test_pettingzoo():
    options = {"video_s": 4.0, "n_users": 2}
    env, new = parallel_env(**options), parallel_env(**options, **WEAK)
    assert_equal(env.reset(seed=1, options=WEAK), new.reset(seed=1))
    for refused in {"power_w": -1}, {"bitrates_bps": (1e5, 2e5)}, {"relative_actions": True}:
        with pytest.raises(ValueError, match=next(iter(refused))):
            env.reset(options=refused)
    actions = {agent: env.action_space(agent).sample() for agent in env.agents}
    assert_equal(env.step(actions), new.step(actions))


def by_rate(rate_bps, page_bits):
    return 1 + rate_bps / 1e7 + 0 * page_bits


MODEL = {"mos_model": by_rate}
DIRECT = {"n_users": 2, "n_subchannels": 16, "action_mode": "direct"}


def decision(observation, **options):
    env = gym.make("qoe_gym/OFDM-v1", **DIRECT, **options)
    return baselines.make("joint", env).predict(observation)[0]


def test_a_baseline_follows_its_environment_and_a_copy_does_not():
    env = gym.make("qoe_gym/OFDM-v1", **DIRECT)
    policy = baselines.make("joint", env)
    copy = pickle.loads(pickle.dumps(policy))
    observation, _ = env.reset(seed=0, options=MODEL)
    assert_equal(policy.predict(observation)[0], decision(observation, **MODEL))
    assert_equal(copy.predict(observation)[0], decision(observation))
    assert differ(decision(observation), decision(observation, **MODEL))


@pytest.mark.parametrize(
    "mode", ["vector_entry_point", "sync", pytest.param("async", marks=pytest.mark.slow)]
)
def test_a_baseline_follows_each_cell(mode):
    env = gym.make_vec("qoe_gym/OFDM-v1", 2, mode, **DIRECT)
    policy = baselines.make("joint", env)
    env.reset(seed=0)
    rows, _ = env.reset(options={**MODEL, "reset_mask": np.array([False, True])})
    assert_equal(policy.predict(rows)[0], [decision(rows[0]), decision(rows[1], **MODEL)])
    with pytest.raises(ValueError, match="environments differ"):
        policy.predict(rows[1])
    rows, _ = env.reset(seed=0, options=MODEL)
    assert_equal(rows, gym.make_vec("qoe_gym/OFDM-v1", 2, **DIRECT, **MODEL).reset(seed=0)[0])
    assert_equal(policy.predict(rows[0])[0], decision(rows[0], **MODEL))
    env.close()


def test_pettingzoo_warns_of_an_unknown_option_and_goes_on():
    env = parallel_env(n_users=2, video_s=4)
    with pytest.warns(UserWarning, match="ignores the unknown option 'lesson'"):
        observations, _ = env.reset(seed=0, options={"lesson": 3})
    np.testing.assert_equal(observations, env.reset(seed=0)[0])
