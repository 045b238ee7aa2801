import json
import shutil

import numpy as np
import pytest

from qoe_gym import agents, baselines
from qoe_gym.agents import training
from qoe_gym.agents.agent import read
from tests.agents.test_training import ON_POLICY, described

ENV = "OFDM-v0"
OTHER = {"n_users": 3, "power_w": 0.3, "episode_length": 2}


def compare(policies, episodes=1, seed=0):
    return baselines.compare(ENV, policies, episodes, seed, bound=False, progress=False, **OTHER)


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "first"
    training.start(ENV, OTHER, {**ON_POLICY, "init": "zoo"}, folder)
    return folder


def test_it_begins_as_the_zoos_agent_with_other_users_and_is_labelled(tuned):
    zoo, own = agents.load(ENV), agents.load(tuned)
    report = compare({"zoo": zoo, "mine": own}, 2, 2_000_000_000)
    assert described(tuned)["curve"][0] == [0, pytest.approx(report["zoo"].score, abs=1e-5)]
    assert not np.array_equal(own.weights["log_std"], zoo.weights["log_std"])
    assert report.label("mine") == f"mine (fine-tuned from zoo {ENV}, imitated {zoo.imitated})"


def test_a_run_passes_on_its_past_and_may_then_be_removed(tuned, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, second = shutil.copytree(tuned, tmp_path / "first"), tmp_path / "second"
    (first / "agent.json").write_text(json.dumps(described(first) | {"trace_digests": ["seen"]}))
    settings = {**ON_POLICY, "init": "first", "sets": {"log_std_init": -0.5}}
    with pytest.warns(UserWarning, match="trained with power_w=0.3, where this run has the def"):
        training.start(ENV, {"n_users": 3, "episode_length": 2}, settings, second)
    assert read(second).weights["log_std"] == pytest.approx(-0.5, abs=0.05)
    shutil.rmtree(first)
    training.resume(ENV, {}, {"steps": 128}, second)
    for about in (described(second), described(second / "best")):
        assert about["started_from"].endswith("/first") and about["trace_digests"] == ["seen"]
        assert about["imitated"] == agents.load(ENV).imitated


@pytest.mark.parametrize(
    ("env_id", "options", "settings", "message"),
    [
        (ENV, {}, {"algo": "sac"}, "its algo is ppo"),
        (ENV, {}, {"network": "mlp"}, "its network is sets"),
        (ENV, {}, {"sets": {"width": 7}}, "its sets.width is 48"),
        (ENV, {}, {"imitate": "joint"}, "--init or --imitate"),
        (ENV, {}, {"init": "nowhere"}, "no run folder nowhere"),
        (ENV, {"action_mode": "direct"}, {}, "its action_mode is compact"),
        ("Bandwidth-v0", {}, {"init": ENV}, "other dimensions"),
    ],
)
def test_weights_that_would_not_fit_are_refused(env_id, options, settings, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        training.start(env_id, options, {"init": "zoo", **settings}, tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.slow
def test_an_off_policy_run_gives_its_algorithm_and_network(tmp_path):
    quick = {**ON_POLICY, "algorithm": {"learning_starts": 32, "batch_size": 8}}
    first, second = tmp_path / "first", tmp_path / "second"
    own = {"algo": "sac", "network": "mlp", "mlp": {"net_arch": [8]}}
    training.start(ENV, OTHER, {**quick, **own}, first)
    training.start(ENV, OTHER, {**quick, "init": str(first)}, second)
    assert described(second)["curve"][0][1] == described(first)["curve"][-1][1]
    with pytest.raises(ValueError, match="other dimensions"):
        training.start(ENV, {"n_users": 5}, {"init": str(first)}, tmp_path / "third")
