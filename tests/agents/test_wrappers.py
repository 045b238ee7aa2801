import copy
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from stable_baselines3 import A2C, DDPG, DQN, PPO, SAC, TD3
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

from qoe_gym import agents
from tests.agents.test_training import scores

COMING_AND_GOING = {"n_users": 4, "n_subchannels": 8, "mean_stay_s": 1.0}
ALWAYS_THERE = {"n_users": 4, "n_subchannels": 8}
TINY = {"width": 8, "depth": 1, "critic_width": 8}
WRAPPERS = {
    "none": lambda env: env,
    "normalised": wrappers.NormalizeObservation,
    "rescaled": lambda env: wrappers.RescaleObservation(env, np.float32(-3), np.float32(-1)),
    "both": lambda env: wrappers.RescaleAction(
        wrappers.NormalizeObservation(env), np.float32(-2), np.float32(2)
    ),
}


def served_users(model, observations):
    """An untrained network gives exactly 0 to those users alone whom it takes for absent."""
    actions = model.predict(observations, deterministic=True)[0]
    return model.policy.action_layout.split(actions)[0].any(axis=-1)


def active_users(layout, observations):
    return layout.split(observations)[0][..., layout.user_features.index("active")] == 1


@pytest.mark.parametrize("options", [COMING_AND_GOING, ALWAYS_THERE])
def test_vec_normalize_hides_no_user(options):
    env = VecNormalize(agents.make_vec_env("OFDMMobile-v0", 32, seed=0, **options))
    model, observations = PPO(agents.SetPolicy, env, policy_kwargs=TINY), env.reset()
    for _ in range(30):
        active = active_users(env.unwrapped.layout, env.get_original_obs())
        np.testing.assert_array_equal(served_users(model, observations), active)
        observations = env.step(np.zeros((32, 8)))[0]
    assert active.any() and (options is ALWAYS_THERE or not active.all())


@pytest.mark.parametrize("options", [COMING_AND_GOING, ALWAYS_THERE])
@pytest.mark.parametrize("name", WRAPPERS)
def test_gymnasiums_wrappers_hide_no_user(name, options):
    env = WRAPPERS[name](gym.make("qoe_gym/OFDMMobile-v0", **options))
    model, seen, active = PPO(agents.SetPolicy, env, policy_kwargs=TINY), [], []
    env.reset(seed=0)
    for _ in range(100):
        observation, _, _, truncated, _ = env.step(np.zeros(8, np.float32))
        seen.append(observation)
        active.append(active_users(env.unwrapped.layout, env.unwrapped.simulator.observe()[0]))
        if truncated:
            env.reset()
    np.testing.assert_array_equal(served_users(model, np.array(seen)), active)


@pytest.mark.parametrize("algorithm", [PPO, A2C, SAC, TD3, DDPG])
def test_each_algorithm_trains_saves_and_loads_behind_wrappers(algorithm, tmp_path):
    env = WRAPPERS["both"](gym.make("qoe_gym/OFDMMobile-v0", **ALWAYS_THERE))
    small = {"buffer_size": 50, "learning_starts": 14}
    small = {PPO: {"n_steps": 16, "batch_size": 16, "n_epochs": 1}, A2C: {}}.get(algorithm, small)
    given = dict(TINY)
    model = algorithm(agents.SetPolicy, env, policy_kwargs=given, seed=0, **small)
    observation, _ = env.reset(seed=0)
    before = model.predict(observation, deterministic=True)[0]
    after = model.learn(16).predict(observation, deterministic=True)[0]
    assert (after != before).any() and "layouts" not in given
    model.save(tmp_path / "model")
    rebuilt = type(model.policy)(**model.policy._get_constructor_parameters())
    rebuilt.load_state_dict(model.policy.state_dict())
    for again in (algorithm.load(tmp_path / "model"), rebuilt, copy.deepcopy(rebuilt)):
        np.testing.assert_array_equal(again.predict(observation, deterministic=True)[0], after)


def test_a_policy_made_behind_a_wrapper_is_rebuilt_for_other_user_counts():
    small, large = (WRAPPERS["both"](gym.make("qoe_gym/OFDM-v0", n_users=n)) for n in (3, 5))
    policy = PPO(agents.SetPolicy, small, policy_kwargs=TINY).policy
    spaces = {"observation_space": large.observation_space, "action_space": large.action_space}
    grown = agents.SetPolicy(**policy._get_constructor_parameters() | spaces)
    grown.load_state_dict(policy.state_dict())
    assert (
        served_users(SimpleNamespace(policy=grown, predict=grown.predict), large.reset()[0]).sum()
        == 5
    )


def test_what_cannot_work_names_what_does():
    class Mine(agents.SetPolicy):
        pass

    for algorithm, policy, env in [
        (DQN, agents.SetPolicy, gym.make("qoe_gym/DASHClient-v0")),
        (PPO, agents.SetPolicy, gym.make("qoe_gym/DASHClient-v0")),
        (SAC, Mine, gym.make("qoe_gym/OFDM-v0")),
        (PPO, agents.SetPolicy, gym.make("Pendulum-v1")),
        (PPO, agents.SetPolicy, wrappers.FrameStackObservation(gym.make("qoe_gym/OFDM-v0"), 2)),
        (
            PPO,
            agents.SetPolicy,
            wrappers.TimeAwareObservation(wrappers.TimeLimit(gym.make("qoe_gym/OFDM-v0"), 9)),
        ),
        (SAC, agents.SetPolicy, VecFrameStack(agents.make_vec_env("OFDM-v0"), 2)),
    ]:
        with pytest.raises(ValueError, match="MlpPolicy"):
            algorithm(policy, env)


@pytest.mark.slow
def test_ppo_learns_behind_vec_normalize():
    options = {"n_users": 4, "n_subchannels": 32}
    env = VecNormalize(agents.make_vec_env("OFDMMobile-v0", 64, seed=0, **options), gamma=0.0)
    model = PPO(
        agents.SetPolicy, env, 3e-3, n_steps=8, batch_size=128, n_epochs=2, gamma=0.0, seed=0,
        policy_kwargs={"width": 16, "log_std_init": -1.5},
    ).learn(30_000)  # fmt: skip

    found = scores({"ppo": model, "constant": "constant"}, "OFDMMobile-v0", 8, **options)
    assert found["ppo"] > found["constant"] + 0.1
