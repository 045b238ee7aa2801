"""A shaped reward is for learning; `info["score"]` is what an episode is judged by."""

import gymnasium as gym
import numpy as np
import pytest

from qoe_gym import baselines
from qoe_gym.ofdm.simulator import OFDMSimulator

OPTIONS = {"n_users": 3, "episode_length": 3}


def shape_rewards(monkeypatch):
    plain = OFDMSimulator._score

    def shaped(self, average_bps):
        reward, info = plain(self, average_bps)
        return reward - 100.0, {**info, "score": reward}

    monkeypatch.setattr(OFDMSimulator, "_score", shaped)


def constant(**options):
    report = baselines.compare("OFDM-v0", "constant", 12, bound=False, progress=False, **options)
    return report["constant"]


def test_evaluation_sees_through_shaping(monkeypatch):
    plain = constant(**OPTIONS)
    shape_rewards(monkeypatch)
    shaped = constant(**OPTIONS)
    assert np.array_equal(shaped.scores, plain.scores)
    assert shaped.metrics == plain.metrics
    doubled = constant(reward=lambda outcome: 2 * outcome.reward, **OPTIONS)
    assert doubled.scores == pytest.approx(2 * plain.scores)


def test_a_users_reward_gets_the_unshaped_one_and_replaces_both(monkeypatch):
    shape_rewards(monkeypatch)
    env = gym.make("qoe_gym/OFDM-v0", reward=lambda outcome: 2 * outcome.reward, **OPTIONS)
    env.reset(seed=0)
    _, reward, _, _, info = env.step(np.zeros(6))
    assert reward == info["score"] == 2 * info["mos"].min()
