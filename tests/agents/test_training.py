import json
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import yaml
from stable_baselines3 import PPO
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from qoe_gym import agents, baselines
from qoe_gym.agents import training
from qoe_gym.agents.monitor import FIRST_VALIDATION_SEED
from qoe_gym.agents.recipe import ALGORITHMS, recipe_for
from qoe_gym.cli.main import main
from qoe_gym.envs import registry
from tests.environments import IDS, is_discrete, short

SMALL = {"n_users": 4, "n_subchannels": 32}
QUICK = {
    "steps": 64,
    "n_envs": 4,
    "paired_cells": 1,
    "validations": 1,
    "validation_episodes": 2,
    "references": ["constant"],
}
ON_POLICY = {**QUICK, "algorithm": {"n_steps": 8, "batch_size": 32}}


def scores(policies, env_id="OFDM-v0", episodes=20, seed=0, **options):
    report = baselines.compare(env_id, policies, episodes, seed, progress=False, **options)
    return {label: result.score for label, result in report.policies.items()}


def described(folder):
    return json.loads((folder / "agent.json").read_text())


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    settings = {**QUICK, "steps": 12_000, "n_envs": 64, "paired_cells": 4, "validations": 3}
    training.start("OFDM-v0", SMALL, settings, folder)
    return folder


@pytest.fixture
def copy(run, tmp_path):
    return shutil.copytree(run, tmp_path / "copy")


def test_ppo_learns_and_the_saved_agent_repeats_its_scores(run):
    checkpoint = PPO.load(sorted((run / "checkpoints").iterdir())[-1])
    policies = {"agent": agents.load(run), "zip": checkpoint, "c": "constant", "r": "random"}
    found = scores(policies, **SMALL)
    assert found["agent"] > max(found["c"], found["r"]) + 0.2
    assert found["agent"] == pytest.approx(found["zip"], abs=1e-6)
    validated = scores({"agent": agents.load(run)}, "OFDM-v0", 2, FIRST_VALIDATION_SEED, **SMALL)
    assert validated["agent"] == pytest.approx(described(run)["curve"][-1][1], abs=1e-5)


def test_the_folder_records_the_run(run):
    config = yaml.safe_load((run / "config.yaml").read_text())
    assert config["format_version"] == 1 and config["training"]["seed"] == 0
    assert config["options"]["power_w"] == 1.0 and "torch" in config["versions"]
    tags = EventAccumulator(str(run / "tensorboard" / "agent")).Reload().Tags()["scalars"]
    assert {"validation/score", "validation/mean_mos", "baselines/constant"} <= set(tags)


def test_a_runs_configuration_repeats_it_exactly(tmp_path):
    training.start("OFDM-v0", SMALL, ON_POLICY, tmp_path / "first")
    with pytest.raises(SystemExit) as done:
        main(["train", "OFDM-v0", f"--config={tmp_path}/first/config.yaml", f"--out={tmp_path}/b"])
    assert done.value.code == 0
    first, again = (dict(np.load(tmp_path / name / "weights.npz")) for name in ("first", "b"))
    np.testing.assert_equal(first, again)


def test_a_run_is_never_overwritten_or_resumed_with_other_settings(copy):
    before = (copy / "weights.npz").read_bytes()
    with pytest.raises(ValueError, match="--resume"):
        training.start("OFDM-v0", SMALL, QUICK, copy)
    with pytest.raises(ValueError, match="n_users=4"):
        training.resume("OFDM-v0", {"n_users": 5}, {}, copy)
    with pytest.raises(ValueError, match="seed=0"):
        training.resume("OFDM-v0", {}, {"seed": 1}, copy)
    training.resume("OFDM-v0", {}, {}, copy)
    assert (copy / "weights.npz").read_bytes() == before


def test_resuming_keeps_what_was_learned(copy):
    before = described(copy)["curve"]
    training.resume("OFDM-v0", {}, {"steps": 13_000}, copy)
    after = described(copy)["curve"]
    assert after[: len(before)] == before and after[-1][0] >= 13_000
    assert after[-1][1] == pytest.approx(before[-1][1], abs=0.1)


@pytest.mark.parametrize("name", ["agent.json", "weights.npz"])
@pytest.mark.parametrize("keep", [0, 100, None])
def test_a_damaged_agent_is_named(copy, name, keep):
    content = (copy / name).read_bytes()
    (copy / name).unlink() if keep is None else (copy / name).write_bytes(content[:keep])
    with pytest.raises(ValueError, match=r"damaged|missing"):
        agents.load(copy)


def test_other_mistakes_are_named(copy, tmp_path):
    with pytest.raises(ValueError, match="no run folder"):
        agents.load(tmp_path / "nowhere")
    with pytest.raises(ValueError, match="other dimensions"):
        agents.load(copy).for_env("Bandwidth-v0")
    sorted((copy / "checkpoints").iterdir())[-1].write_bytes(b"PK")
    with pytest.raises(ValueError, match="damaged"):
        training.resume("OFDM-v0", {}, {"steps": 13_000}, copy)
    for settings in ({"algo": "dqn"}, {"steps": 0}, {"imitate": "x"}, {"algorithm": {"gama": 1}}):
        with pytest.raises(ValueError, match=r"dqn|steps|baseline|gama"):
            training.start("OFDM-v0", SMALL, settings, tmp_path / "new")
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("network", ["sets", "mlp"])
@pytest.mark.parametrize("algo", ["a2c", "sac", "td3"])
def test_other_algorithms_train_resume_and_load(algo, network, tmp_path):
    extra = {} if algo == "a2c" else {"algorithm": {"learning_starts": 40, "batch_size": 8}}
    training.start("OFDM-v0", SMALL, {**QUICK, **extra, "algo": algo, "network": network}, tmp_path)
    training.resume("OFDM-v0", {}, {"steps": 100}, tmp_path)
    found = scores({"agent": agents.load(tmp_path)}, "OFDM-v0", 2, FIRST_VALIDATION_SEED, **SMALL)
    assert described(tmp_path)["steps"] >= 100
    assert found["agent"] == pytest.approx(described(tmp_path)["curve"][-1][1], abs=1e-5)
    if network == "mlp":
        with pytest.raises(ValueError, match="other dimensions"):
            agents.load(tmp_path, n_users=5)


@pytest.mark.parametrize("env_id", IDS)
def test_every_id_has_valid_recipes_and_trains(env_id, tmp_path):
    entry, discrete = registry.find(env_id), is_discrete(env_id)
    for algo in set(ALGORITHMS) - ({"sac", "td3"} if discrete else {"dqn"}):
        recipe = recipe_for(entry, entry.build({}), {"algo": algo})
        assert set(recipe.references) <= set(baselines.names(env_id))
    settings = {**QUICK, "algo": "dqn", "algorithm": {"learning_starts": 32}}
    training.start(env_id, short(env_id), settings if discrete else ON_POLICY, tmp_path)
    assert agents.load(tmp_path).env_id == env_id


def test_imitation_alone_nears_its_teacher_and_is_labelled(tmp_path):
    imitation = {"imitation_samples": 1500, "imitation_updates": 400, "imitation_rounds": 2}
    settings = {**ON_POLICY, **imitation, "imitate": "max-min-mos", "learning_rate": 1e-9}
    training.start("OFDM-v0", SMALL, settings, tmp_path)
    agent = agents.load(tmp_path)
    found = scores({"agent": agent, "teacher": "max-min-mos", "constant": "constant"}, **SMALL)
    assert found["teacher"] - found["agent"] < 0.5 * (found["teacher"] - found["constant"])
    assert agent.imitated == "max-min-mos"


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_resumes(stop, tmp_path):
    command = [sys.executable, "-m", "qoe_gym", "train", "OFDM-v0", "--out", str(tmp_path)]
    process = subprocess.Popen(
        [*command, "--steps", "60000", "--set", "n_users=3"],
        stderr=subprocess.PIPE,
        # A shell starts background jobs with Ctrl-C ignored, and children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while process.poll() is None and len(list(tmp_path.glob("checkpoints/*.zip"))) < 2:
        time.sleep(0.02)
    process.send_signal(stop)
    assert b"Traceback" not in process.communicate()[1]
    assert 0 < described(tmp_path)["steps"] < 60_000
    subprocess.run([*command, "--resume"], check=True, capture_output=True)
    assert described(tmp_path)["steps"] >= 60_000


def test_resuming_without_a_checkpoint_keeps_the_agent(copy):
    shutil.rmtree(copy / "checkpoints")
    before = (copy / "weights.npz").read_bytes()
    with pytest.raises(ValueError, match="no checkpoint"):
        training.resume("OFDM-v0", {}, {"steps": 13_000}, copy)
    assert (copy / "weights.npz").read_bytes() == before


@pytest.mark.parametrize(("name", "value"), [("gamma", "abc"), ("gamma", 5), ("n_epochs", 1.5)])
def test_impossible_hyperparameters_are_named(name, value, tmp_path):
    with pytest.raises(ValueError, match=f"algorithm.{name}"):
        training.start("OFDM-v0", SMALL, {"algorithm": {name: value}}, tmp_path)


@pytest.mark.parametrize("control", ["clients", "base_station"])
def test_default_recipes_give_way_to_the_options(control):
    entry = registry.find("DASH-v0")
    recipe = recipe_for(entry, entry.build({"control": control, "video_s": 5}), {})
    assert set(recipe.references) <= set(baselines.names("DASH-v0", control=control))
    assert "video_s" not in recipe.training_options


def test_default_variants_hold_only_for_the_default_options():
    entry, warm = registry.find("DASH-v0"), {"imitate": "bsop+udra"}
    assert len(recipe_for(entry, entry.build({}), warm).training_variants) > 1
    assert recipe_for(entry, entry.build({"power_w": 2}), warm).training_variants == ({},)


@pytest.mark.parametrize(
    "warm", [{}, {"imitate": "max-min-mos", "imitation_samples": 300, "imitation_updates": 1}]
)
def test_an_agent_meets_every_variant_and_resumes(tmp_path, warm):
    def fitted_snr(name, variants):
        settings = {**ON_POLICY, **warm, "training_variants": variants}
        training.start("OFDM-v0", SMALL, settings, tmp_path / name)
        return np.load(tmp_path / name / "weights.npz")["features_extractor.centre"][1]

    # The feature is half the logarithm of the SNR, and half of the cells have 1e8 times as much.
    rise = fitted_snr("mixed", [{}, {"power_w": 1e4, "noise_w": 1e-17}]) - fitted_snr("plain", [{}])
    assert rise == pytest.approx(2.0, abs=0.01)
    training.resume("OFDM-v0", {}, {"steps": 128}, tmp_path / "mixed")
    assert described(tmp_path / "mixed")["steps"] == 128
    with pytest.raises(ValueError, match="training_variants must not change the observation"):
        fitted_snr("unlike", [{}, {"n_users": 5}])
    assert not (tmp_path / "unlike").exists()


def test_evaluation_keeps_off_the_training_traces_or_says_so(tmp_path, capsys):
    for index in range(6):
        folder = tmp_path / ("own" if index < 4 else "other")
        folder.mkdir(exist_ok=True)
        (folder / f"{index}.csv").write_text(f"time_s,snr_db\n0,{index}\n1,9\n")
    options = {**SMALL, "episode_length": 2, "traces": str(tmp_path / "own")}
    training.start("OFDMMobile-v0", options, ON_POLICY, tmp_path / "run")

    def evaluate(*extra):
        command = ["evaluate", "OFDMMobile-v0", f"--policy={tmp_path}/run", "--episodes=2"]
        with pytest.raises(SystemExit):
            main([*command, "--json", *extra])
        printed = capsys.readouterr()
        return json.loads(printed.out)["options"]["trace_split"], "was trained on" in printed.err

    assert evaluate() == ("test", False)
    assert evaluate("--set=trace_test_fraction=0.8") == ("test", True)
    assert evaluate(f"--set=traces={tmp_path}/other") == ("all", False)
