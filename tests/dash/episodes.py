"""Ways to set up and play the episodes of these tests."""

import gymnasium as gym
import numpy as np

from qoe_gym import baselines

# One viewer on a steady link of exactly 1 Mbit/s, with no request delay.
STEADY = {
    "n_users": 1,
    "n_subcarriers": 1,
    "subcarrier_hz": 1e6,
    "mean_gain_db": 0.0,
    "fading": "none",
    "request_delay_s": 0.0,
    "bitrates_bps": (250e3, 500e3, 2e6),
}


def make(name="DASH-v0", **options):
    return gym.make(f"qoe_gym/{name}", **options).unwrapped


def play(env, policy, seed=0):
    """Every step's reward and info. `policy` is a baseline's name or a function of the step."""
    named = baselines.make(policy, env) if isinstance(policy, str) else None
    observation, _ = env.reset(seed=seed)
    rewards, infos, over = [], [], False
    while not over:
        action = named.predict(observation)[0] if named else policy(len(rewards))
        observation, reward, over, truncated, info = env.step(action)
        assert not truncated and observation in env.observation_space
        rewards.append(reward)
        infos.append(info)
    return np.array(rewards), infos


def score(env, policy, seed=0):
    return play(env, policy, seed)[0].sum()
