import shutil

import numpy as np
import pytest

from qoe_gym import agents
from qoe_gym.agents import training
from qoe_gym.agents.monitor import FIRST_VALIDATION_SEED
from tests.agents.test_training import ON_POLICY, SMALL, described, scores


def validated(agent):
    return scores({"a": agent}, "OFDM-v0", 2, FIRST_VALIDATION_SEED, **SMALL)["a"]


@pytest.fixture(scope="module")
def peaked(tmp_path_factory):
    """A learning rate far too high, so that the last agent is not the best."""
    folder = tmp_path_factory.mktemp("peaked")
    settings = {"steps": 192, "validations": 6, "learning_rate": 0.2, "network": "mlp"}
    training.start("OFDM-v0", SMALL, ON_POLICY | settings, folder)
    curve = np.array(described(folder)["curve"])
    assert curve[-1, 1] < curve[:, 1].max() - 0.01
    return folder


def test_the_best_and_the_last_agent_repeat_their_scores(peaked):
    curve = np.array(described(peaked)["curve"])
    assert validated(agents.load(peaked)) == pytest.approx(curve[-1, 1], abs=1e-5)
    for agent in (agents.load(peaked, best=True), agents.load(peaked / "best")):
        assert validated(agent) == pytest.approx(curve[:, 1].max(), abs=1e-5)
        assert agent.description["steps"] == curve[curve[:, 1].argmax(), 0]


def test_the_best_agent_survives_resuming(peaked, tmp_path):
    run = shutil.copytree(peaked, tmp_path / "run")
    training.resume("OFDM-v0", {}, {"steps": 256}, run)
    highest = max(score for _, score in described(run)["curve"])
    assert validated(agents.load(run, best=True)) == pytest.approx(highest, abs=1e-5)


def test_a_run_without_a_best_agent_says_so_and_keeps_one_once_resumed(peaked, tmp_path):
    run = shutil.copytree(peaked, tmp_path / "run", ignore=shutil.ignore_patterns("best"))
    with pytest.raises(ValueError, match="only its last agent"):
        agents.load(run, best=True)
    training.resume("OFDM-v0", {}, {"steps": 256}, run)
    highest = max(score for steps, score in described(run)["curve"] if steps >= 192)
    assert validated(agents.load(run, best=True)) == pytest.approx(highest, abs=1e-5)
