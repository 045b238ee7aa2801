import json
import sys
from pathlib import Path

import gymnasium as gym
import pytest
from stable_baselines3 import A2C, DDPG, DQN, PPO, SAC

from qoe_gym import baselines
from tests.cli.test_run_folders import OPTIONS, evaluate

SETTINGS = " ".join(f"--set {name}={value}" for name, value in OPTIONS.items())
MODULE = """
import numpy as np
from gymnasium.wrappers import TransformAction
from qoe_gym import baselines

def zero(observation):
    return np.zeros(6)

def shifted():
    shift = lambda env: TransformAction(env, lambda action: action - np.arange(6), None)
    return baselines.wrapped(lambda observation: np.arange(6), shift)
"""


@pytest.fixture(autouse=True)
def own_search_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.mark.parametrize("algorithm", [PPO, A2C, SAC, DDPG, DQN])
def test_a_saved_model_is_scored_with_a_warning(algorithm, run):
    env_id, options = (
        ("DASHClient-v0", {"video_s": 3}) if algorithm is DQN else ("OFDM-v0", OPTIONS)
    )
    env = gym.make(f"qoe_gym/{env_id}", **options)
    model = algorithm("MlpPolicy", env, seed=0, policy_kwargs={"net_arch": [4]})
    model.save("model.zip")
    settings = " ".join(f"--set {name}={value}" for name, value in options.items())
    line = f"evaluate {env_id} --policy model.zip --episodes 2 --no-bound --json {settings}"
    status, out, err = run(line)
    assert status == 0 and "runs pickle" in err, err
    expected = baselines.compare(env_id, {"model": model}, 2, bound=False, **options)["model"]
    assert json.loads(out)["policies"]["model.zip"]["scores"] == expected.scores.tolist()


def test_a_module_in_the_current_folder_gives_policies(run):
    Path("mine.py").write_text(MODULE)
    chosen = ["constant", "mine:zero", "mine.py:zero", "both=mine:zero,mine:shifted"]
    found = evaluate(run, f"{SETTINGS} --policy " + " --policy ".join(chosen))["policies"]
    assert len(found) == 4 and found["both"]["runs"] == 2
    assert all(policy["scores"] == found["constant"]["scores"] for policy in found.values())
    status, _, err = run(f"render OFDM-v0 {SETTINGS} --policy mine:shifted --frames 1 --out a.gif")
    assert status == 0 and Path("a.gif").exists(), err


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ("absent:act", "cannot import absent"),
        ("broken:act", "SyntaxError"),
        ("mine:other", "has no 'other'"),
        ("mine:np", "got module"),
        ("json:act", "rename it"),
        ("absent.zip", "no model"),
        ("mine.py", "nor a model"),
        ("joint(rounds=1,x=2", "NAME(constant=value"),
        ("joint --best", "names none"),
    ],
)
def test_mistakes_are_named(policy, message, run):
    for name, text in {"mine.py": MODULE, "broken.py": "def", "json.py": ""}.items():
        Path(name).write_text(text)
    status, _, err = run(f"evaluate OFDM-v0 --policy {policy}")
    assert status == 2 and message in err


def test_constants_pass_with_their_commas(run):
    text = "gradient(fairness=3,memory=0.5)"
    line = (
        f"evaluate OFDMMobile-v0 {SETTINGS} --episodes 2 --json --policy {text} --policy a={text}"
    )
    status, out, err = run(f"{line} --no-bound")
    assert status == 0, err
    report = baselines.compare("OFDMMobile-v0", [text], 2, bound=False, **OPTIONS)
    expected = report[text].scores.tolist()
    found = json.loads(out)["policies"]
    assert found[text]["scores"] == found["a"]["scores"] == expected
