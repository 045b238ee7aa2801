"""A model of one version, compared on another, plays through its own."""

from itertools import permutations

import gymnasium as gym
import pytest
from gymnasium import wrappers

from qoe_gym import agents, baselines
from qoe_gym.envs import registry
from qoe_gym.evaluation.versions import interfaces
from tests.environments import short
from tests.evaluation.test_wrapped import ppo, restored

PAIRS = [
    pytest.param(one.name, other.name, marks=() if "OFDM-" in one.name else pytest.mark.slow)
    for one, other in permutations(registry.ENTRIES, 2)
    if one.name.rpartition("-v")[0] == other.name.rpartition("-v")[0]
]


def result(name, policy):
    options = {"bound": False, "progress": False, **short(name)}
    report = baselines.compare(name, {"mine": policy}, 2, **options)
    return report["mine"].scores.tolist(), report.label("mine")


@pytest.mark.parametrize(("own", "other"), PAIRS)
def test_a_model_scores_on_another_version_as_on_its_own(own, other, tmp_path):
    model = ppo(gym.make(f"qoe_gym/{own}", **short(own)))
    truth, label = result(own, model)
    assert label == "mine"
    assert result(other, model) == (truth, f"mine (as {own})")
    assert result(other, restored(model, tmp_path))[0] == truth
    assert "episode_length" not in interfaces(registry.find(own))[own]


@pytest.mark.parametrize(("own", "other"), [pair for pair in PAIRS if "-v0" in pair.values[0]])
def test_an_agent_scores_on_another_version_as_on_its_own(own, other):
    agent = agents.load(own)
    scores, label = result(other, agent)
    assert scores == result(own, agent)[0] and f"as {own}" in label


@pytest.mark.parametrize(("own", "other"), PAIRS)
def test_the_action_tells_the_version_when_a_wrapper_hides_the_features(own, other, tmp_path):
    def stacked(env):
        return wrappers.FrameStackObservation(env, 2)

    model = ppo(stacked(gym.make(f"qoe_gym/{own}", **short(own))))
    policy = baselines.wrapped(restored(model, tmp_path), stacked)
    assert result(other, policy)[0] == result(own, model)[0]
