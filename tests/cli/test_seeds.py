import json
from pathlib import Path

import numpy as np
import pytest

from qoe_gym.agents import training
from qoe_gym.agents.agent import read
from tests.cli.test_tune import OFDM, QUICK

TRAIN = f"train {OFDM} {QUICK} --hyper validations=1 --hyper validation_episodes=1"
TRAIN += " --hyper references=[]"


def same_weights(first, second):
    one, other = read(first).weights, read(second).weights
    return all(np.array_equal(one[name], other[name]) for name in one)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--seeds 0", "from 1 to"),
        ("--seeds 1,x", "such as 0,1,2"),
        ("--seeds 1,1", "each seed once"),
        ("--seeds 1,2 --seed 3", "no --seed"),
        ("--seeds 1,9999999", "seed"),
        ("--seeds 2 --resume", "no runs"),
        ("--jobs 2", "give --seeds"),
        ("--device cuda:99", "cannot use the device 'cuda:99'"),
        ("--device abacus", "cannot use the device 'abacus'"),
        ("--device cuda --seeds 2 --ray local", "no GPU"),
    ],
)
def test_mistakes_are_named_before_any_training(run, tmp_path, flags, message):
    done = run(f"{TRAIN} {flags}")
    assert done.status == 2 and message in done.err
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_each_seed_is_the_single_run_and_together_they_are_one_method(run):
    assert run(f"{TRAIN} --seeds 2 --seed 4 --jobs 2 --out all").status == 0
    assert run(f"{TRAIN} --seed 5 --out one").status == 0
    assert same_weights("one", "all/seed5") and not same_weights("one", "all/seed4")
    report = json.loads(run("evaluate OFDM-v0 --policy all=./all --episodes 1 --json").out)
    assert report["policies"]["all"]["runs"] == 2
    assert "not empty" in run(f"{TRAIN} --seeds 2 --out all").err


@pytest.mark.slow
def test_a_seed_that_fails_costs_no_other_and_resuming_fills_the_gaps(run, monkeypatch):
    resume = training.resume

    def failing(env_id, options, settings, out, device):
        if out.name == "seed0":
            raise ValueError("diverged")
        resume(env_id, options, settings, out, device)

    with monkeypatch.context() as patch:
        patch.setattr(training, "resume", failing)
        failed = run(f"{TRAIN} --seeds 0,1 --out runs")
    assert failed.status == 2 and "seed0: diverged" in failed.err and "--resume" in failed.err
    finished = Path("runs/seed1/weights.npz").stat().st_mtime_ns
    assert "n_users=3" in run("train OFDM-v0 --out runs --resume --set n_users=4").err
    assert run("train OFDM-v0 --out runs --resume").status == 0
    assert read("runs/seed0").description["steps"] == 64
    assert run("train OFDM-v0 --out runs --resume --seeds 3").status == 0
    assert read("runs/seed2").options == read("runs/seed1").options
    assert Path("runs/seed1/weights.npz").stat().st_mtime_ns == finished
