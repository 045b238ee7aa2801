import json
import shutil
from pathlib import Path

import pytest

from qoe_gym import agents, baselines
from qoe_gym.cli.main import main

OPTIONS = {"n_users": 3, "n_subchannels": 8, "episode_length": 2}


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trained") / "run"
    settings = [f"--set={name}={value}" for name, value in OPTIONS.items()]
    with pytest.raises(SystemExit) as ended:
        main(["train", "OFDM-v0", "--steps=64", "--network=mlp", f"--out={folder}", *settings])
    assert ended.value.code == 0
    return folder


@pytest.fixture
def copy_run(trained, run):
    """Copies the run, as if it had been trained with some other options."""

    def copy(name, imitated=None, **options):
        path = Path(shutil.copytree(trained, name), "agent.json")
        description = json.loads(path.read_text())
        description["options"].update(options)
        path.write_text(json.dumps({**description, "imitated": imitated}))

    return copy


def evaluate(run, arguments):
    status, out, err = run(f"evaluate OFDM-v0 --episodes 3 --json {arguments}")
    assert status == 0, err
    return json.loads(out)


def test_a_run_is_evaluated_with_its_saved_options(run, copy_run):
    copy_run("a")
    expected = baselines.compare("OFDM-v0", {"a": agents.load("a")}, 3, **OPTIONS)
    data = evaluate(run, "--policy a --policy all")
    assert data["policies"]["a"]["scores"] == expected["a"].scores.tolist()
    assert list(data["policies"]) == ["a", *baselines.names("OFDM-v0")]
    assert evaluate(run, "--policy random --config a/config.yaml")["options"] == data["options"]


def test_several_runs_are_one_labelled_method(run, copy_run):
    copy_run("runs/0", imitated="joint")
    copy_run("runs/1", imitated="joint")
    policies = evaluate(run, "--policy runs --policy mine=runs/0,runs/1")["policies"]
    for name in ("runs", "mine"):
        assert (policies[name]["runs"], policies[name]["imitated"]) == (2, "joint")
    assert "twice" in run("evaluate OFDM-v0 --policy mine=runs,runs/0").err


def test_runs_that_disagree_need_a_setting(run, copy_run):
    copy_run("a")
    copy_run("b", power_w=2.0)
    status, _, err = run("evaluate OFDM-v0 --policy a --policy b")
    assert status == 2 and "--set power_w" in err
    assert evaluate(run, "--policy a --policy b --set power_w=3")["options"]["power_w"] == 3


def test_a_run_trained_on_the_training_traces_meets_the_test_traces(run, copy_run):
    Path("logs").mkdir()
    for level in range(4):
        Path(f"logs/{level}.csv").write_text(f"time_s,snr_db\n0,{level}\n1,9\n2,{level}\n")
    copy_run("a", traces=["logs"], trace_split="train")
    assert evaluate(run, "--policy a")["options"]["trace_split"] == "test"
    assert "training traces" in run("evaluate OFDM-v0 --policy a --set trace_split=train").err


def test_other_dimensions_and_damage_are_mistakes(run, copy_run):
    copy_run("a")
    status, _, err = run("evaluate OFDM-v0 --policy a --set n_users=4")
    assert status == 2 and "other dimensions" in err
    Path("a/weights.npz").write_bytes(b"PK")
    status, _, err = run("render OFDM-v0 --policy a --out a.gif")
    assert status == 2 and "damaged" in err


def test_zoo_is_the_agent_that_ships_for_the_id(run, copy_run, monkeypatch):
    copy_run("shipped/OFDM-v0")
    monkeypatch.setattr("qoe_gym.agents.agent.ZOO", Path("shipped"))
    policies = evaluate(run, "--policy zoo --policy run=shipped/OFDM-v0")["policies"]
    assert policies["zoo"]["scores"] == policies["run"]["scores"]


@pytest.mark.slow
def test_an_agent_scores_the_same_in_other_processes(run, copy_run):
    copy_run("a")
    serial, parallel = (evaluate(run, f"--policy a --episodes 25 --jobs {n}") for n in (1, 2))
    assert serial["policies"]["a"]["scores"] == parallel["policies"]["a"]["scores"]


def test_best_chooses_the_agent_that_validated_best(run, copy_run):
    copy_run("a", imitated="joint")
    assert evaluate(run, "--policy a")["policies"]["a"]["imitated"] == "joint"
    assert evaluate(run, "--policy a --best")["policies"]["a"]["imitated"] is None
