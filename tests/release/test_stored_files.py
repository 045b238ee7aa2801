"""Run folders, `config.yaml` and `report.json` that the release wrote load, evaluate and resume."""

import json
import shutil

import numpy as np
import pytest
import yaml

from qoe_gym import agents, baselines
from tests.cli.conftest import run  # noqa: F401
from tests.release.pins import STORED, assert_holds

TOLERANCE = 1e-3
each_run = pytest.mark.parametrize("algo", ["ppo", "sac", "dqn"])


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def keys_of(document):
    if not isinstance(document, dict):
        return {}
    return {key: keys_of(value) for key, value in document.items()}


def assert_repeats(found, stored):
    """Every key is still there. Times, intervals and rounded counts may differ."""
    assert_holds(keys_of(found), keys_of(stored))
    same = ("env", "options", "episodes", "seed", "bounds")
    assert_holds(found, {key: stored[key] for key in same}, TOLERANCE)
    for label, policy in stored["policies"].items():
        same = ("score", "scores", "run_scores", "runs", "gap", "action_mode", "metrics")
        assert_holds(found["policies"][label], {key: policy[key] for key in same}, TOLERANCE)


@each_run
def test_a_run_loads_and_a_report_repeats_from_its_own_options(algo):
    stored = read(STORED / f"{algo}-report.json")
    policies = {"agent": agents.load(STORED / algo), "constant": "constant"}
    arguments = (stored["env"], policies, stored["episodes"], stored["seed"])
    report = baselines.compare(*arguments, progress=False, **stored["options"])
    assert_repeats(json.loads(report.to_json()), stored)


@each_run
def test_evaluate_scores_a_run_as_the_release_did(algo, run):  # noqa: F811
    stored = read(STORED / f"{algo}-report.json")
    shutil.copytree(STORED / algo, "old")
    policies = "--policy agent=old --policy constant"
    outcome = run(f"evaluate {stored['env']} {policies} --episodes 3 --seed 5 --json")
    assert outcome.status == 0, outcome.err
    assert_repeats(json.loads(outcome.out), stored)
    assert "Warning" not in outcome.err


@pytest.mark.parametrize(
    "algo", ["ppo", *(pytest.param(algo, marks=pytest.mark.slow) for algo in ("sac", "dqn"))]
)
def test_a_run_resumes_from_its_checkpoint(algo, run, tmp_path):  # noqa: F811
    folder = shutil.copytree(STORED / algo, tmp_path / "old")
    before = read(folder / "agent.json")
    outcome = run(f"train {before['env']} --resume --out old --steps 128")
    assert outcome.status == 0, outcome.err
    after = read(folder / "agent.json")
    assert (before["steps"], after["steps"]) == (64, 128)
    assert after["curve"][: len(before["curve"])] == before["curve"]
    with np.load(STORED / algo / "weights.npz") as old, np.load(folder / "weights.npz") as new:
        moves = [np.abs(new[name] - old[name]).max() for name in old]
    assert 0 < max(moves) < 0.1  # It learned on from the stored weights.
    agents.load(folder)


@pytest.mark.slow
@each_run
def test_a_stored_config_repeats_its_run(algo, run, tmp_path):  # noqa: F811
    shutil.copy(STORED / algo / "config.yaml", "config.yaml")
    stored = yaml.safe_load((tmp_path / "config.yaml").read_text())
    outcome = run(f"train {stored['env']} --config config.yaml --out again")
    assert outcome.status == 0, outcome.err
    again = yaml.safe_load((tmp_path / "again" / "config.yaml").read_text())
    assert_holds(again, {key: stored[key] for key in ("env", "options", "training")})
    assert "Warning" not in outcome.err
