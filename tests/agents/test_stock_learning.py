"""Stable-Baselines3 with no argument and no wrapper learns the newest ids."""

import gymnasium as gym
import pytest
from stable_baselines3 import PPO

from qoe_gym import baselines
from qoe_gym.agents.monitor import FIRST_VALIDATION_SEED


@pytest.mark.slow
@pytest.mark.parametrize(
    ("task", "rival", "steps", "episodes", "least_share"),
    [
        ("CognitiveRadio", "joint", 30_000, 200, 0.55),
        ("Bandwidth", "opt", 30_000, 200, 0.5),
        ("OFDMMobile", "gradient", 30_000, 10, 0.4),
    ],
)
def test_stock_ppo_learns(task, rival, steps, episodes, least_share):
    env = gym.make(f"qoe_gym/{task}-v1")
    model = PPO("MlpPolicy", env, seed=0).learn(steps)
    same = {"seed": FIRST_VALIDATION_SEED, "episodes": episodes, "bound": False, "progress": False}
    same["episode_length"] = env.unwrapped.config.episode_length
    policies = {"ppo": model, "constant": "constant", "rival": rival}
    report = baselines.compare(f"{task}-v1", policies, **same)
    floor = baselines.compare(f"{task}-v0", ["constant"], **same)["constant"].score
    assert report.beats("ppo", "constant")
    assert (report["ppo"].score - floor) / (report["rival"].score - floor) > least_share
