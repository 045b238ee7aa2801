"""What other people's tools expect of every id, as they get it from CartPole."""

from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode, SyncVectorEnv

from qoe_gym.dash import parallel_env
from tests.environments import make, short
from tests.test_contract import costly_id, every_case, every_id, own_system, play, same  # noqa: F401

OFDM = "qoe_gym/OFDM-v0"
both_forms = pytest.mark.parametrize("maker", [gym.make, partial(gym.make_vec, num_envs=3)])


def form_of(info):
    return {name: (type(value), value.shape, value.dtype) for name, value in info.items()}


@every_case
def test_reset_gives_the_info_of_a_step_with_nothing_measured(env_id, mode):
    """Minari stacks them."""
    env = make(env_id, mode)
    first = env.reset(seed=1)[1]
    stepped = play(env, 3)[0][4]
    assert form_of(first) == form_of(stepped)
    again = env.reset(seed=1)[1]
    assert same([first], [again])
    assert not any(np.shares_memory(first[name], again[name]) for name in first)
    assert first.pop("unfinished", 1) == 1
    if "active" in first and "average_rate_bps" in first:
        assert np.array_equal(first["active"], stepped["active"])
    assert np.any(first.pop("active", True))
    assert np.array_equal(first.pop("positions_m", 0), stepped.get("positions_m", 0))
    assert not any(value.any() for value in first.values())


def test_pettingzoo_agents_get_the_same_info_from_reset_and_step():
    env = parallel_env("DASHMobile-v0", n_users=3, video_s=4)
    at_reset = env.reset(seed=0)[1]
    at_step = env.step({agent: env.action_space(agent).sample() for agent in env.agents})[4]
    assert list(at_reset) == list(at_step) == env.possible_agents
    assert all(form_of(at_reset[agent]) == form_of(at_step[agent]) for agent in at_step)
    assert at_reset["base_station"]["active"].sum() == 1  # The others arrive later.


def test_reset_calls_users_functions_only_for_its_episode():
    calls = []

    def fading(rng, shape):
        calls.append("fading")
        return np.ones(shape)

    env = gym.make(OFDM, fading=fading, reward=lambda outcome: calls.append("reward") or 0.0)
    env.reset(seed=0, options={"minari_autoseed": False})
    assert calls == ["fading"]


@every_id
@both_forms
def test_an_unknown_option_is_also_an_unexpected_keyword(env_id, maker):
    """TorchRL tries `frameskip`, and goes on only after this error."""
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'") as caught:
        maker(env_id, frameskip=1)
    assert isinstance(caught.value, ValueError)


@costly_id
@pytest.mark.parametrize("autoreset", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_max_episode_steps_truncates_a_batch_as_it_does_one(env_id, autoreset):
    options = {"max_episode_steps": 2, **short(env_id)}
    native = gym.make_vec(env_id, 2, autoreset_mode=autoreset, **options)
    singles = SyncVectorEnv([partial(gym.make, env_id, **options)] * 2, autoreset_mode=autoreset)
    assert same(native.reset(seed=0), singles.reset(seed=0))
    for step in range(6):
        actions = native.action_space.sample()
        result = native.step(actions)
        assert same(result, singles.step(actions))
        assert step > 1 or result[3].tolist() == [step == 1] * 2


@pytest.mark.parametrize("limit", [0, -2, 2.5, True, "3"])
def test_a_bad_step_limit_is_named(limit):
    with pytest.raises(ValueError, match="max_episode_steps"):
        gym.make_vec(OFDM, 2, max_episode_steps=limit)


def episodes(env, seed=None):
    """The first observations of two episodes; a batch begins its second by itself."""
    first = env.reset(seed=seed)[0]
    env.step(np.zeros(env.action_space.shape))
    second = env.step(env.action_space.sample()) if first.ndim == 2 else env.reset()
    return [first, second[0]]


@both_forms
def test_np_random_seed_replays_unseeded_episodes(maker):
    env, other = maker(OFDM, episode_length=1), maker(OFDM, episode_length=1)
    unseeded = episodes(env)
    assert not same(unseeded, episodes(other))
    assert same(unseeded, episodes(other, env.np_random_seed))
    env.reset(seed=np.int64(4))
    assert env.np_random_seed == 4


@both_forms
def test_an_assigned_generator_seeds_the_episodes_until_a_seed_is_given(maker):
    env = maker(OFDM, episode_length=1)
    seeded = episodes(env, 0)

    def under(generator):
        env.np_random = generator
        return episodes(env)

    generator = np.random.default_rng(1)
    first = under(generator)
    assert not same(first[:1], first[1:])
    assert not same(first, under(generator))
    assert same(first, under(np.random.default_rng(1)))
    assert same(seeded, episodes(env, 0))
