"""Run with `pytest -m rl_zoo3`, under constraints-rl-zoo3.txt."""

import sys

import pytest

from qoe_gym.envs import registry
from tests.integrations.examples import EXAMPLES, run_example

pytestmark = pytest.mark.rl_zoo3

LATEST = {entry.name.rpartition("-v")[0]: entry for entry in reversed(registry.ENTRIES)}


def test_the_example_learns():
    assert run_example("rl_zoo3_ppo").beats("ppo", "constant")


@pytest.mark.parametrize("entry", LATEST.values(), ids=lambda entry: entry.name)
def test_the_hyperparameters_train_the_latest_version_of_each_id(entry, tmp_path, monkeypatch):
    from rl_zoo3.train import train

    line = f"--algo ppo --env {entry.env_id} -n 1 --eval-freq -1 -params n_envs:2 n_steps:128"
    places = ["-conf", str(EXAMPLES / "rl_zoo3_ppo.yml"), "-f", str(tmp_path)]
    monkeypatch.setattr(sys, "argv", ["train", *line.split(), *places])
    train()
    assert list(tmp_path.rglob("*.zip"))
