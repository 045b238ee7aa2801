import random

import numpy as np
import pytest
import torch

from qoe_gym import agents
from qoe_gym.agents import training
from qoe_gym.agents.monitor import FIRST_VALIDATION_SEED
from qoe_gym.agents.recipe import recipe_for
from qoe_gym.agents.run_folder import RunFolder
from qoe_gym.envs import registry
from tests.agents.test_training import QUICK, described, scores

SMALL = {"n_users": 2, "n_subchannels": 4, "episode_length": 3}
LEAN = {
    "optimize_memory_usage": True,
    "replay_buffer_kwargs": {"handle_timeout_termination": False},
}


def settings(algo, algorithm=(), mlp=(), **others):
    usual = {"n_steps": 4, "batch_size": 16} if algo == "ppo" else {}
    if algo in ("sac", "td3"):
        usual = {"learning_starts": 8, "batch_size": 8, "gamma": 0.5}
    tables = {"algorithm": usual | dict(algorithm), "mlp": {"net_arch": [8], **dict(mlp)}}
    return {**QUICK, "steps": 16, "algo": algo, "network": "mlp", **tables, **others}


def slow(given):
    return pytest.param(given, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    "given",
    [
        settings("ppo", {"use_sde": True}, {"squash_output": True, "full_std": False}),
        settings("sac", {"use_sde": True, **LEAN}),
        slow(settings("a2c", {"use_sde": True, "use_rms_prop": True}, {"use_expln": True})),
        slow(settings("ppo", {"target_kl": 0.1}, {"share_features_extractor": False})),
        slow(settings("ppo", {}, {"optimizer_kwargs": {"betas": [0.8, 0.9], "amsgrad": True}})),
        slow(settings("sac", {"ent_coef": 0.1, "n_steps": 3}, {"share_features_extractor": True})),
        slow(settings("td3", {"buffer_size": 12, **LEAN}, {"n_critics": 1})),
        slow(settings("td3", {"train_freq": [1, "episode"], "gradient_steps": -1}, n_envs=1)),
    ],
)
def test_an_argument_survives_saving_loading_and_resuming(given, tmp_path):
    training.start("OFDM-v0", SMALL, given, tmp_path)
    training.resume("OFDM-v0", {}, {"steps": 48}, tmp_path)
    found = scores({"agent": agents.load(tmp_path)}, "OFDM-v0", 2, FIRST_VALIDATION_SEED, **SMALL)
    steps, score = described(tmp_path)["curve"][-1]
    assert steps >= 48 and found["agent"] == pytest.approx(score, abs=1e-5)


@pytest.mark.parametrize(
    ("given", "named"),
    [
        (settings("ppo", {"target_kl": "low"}), "target_kl"),
        (settings("ppo", {"_init_setup_model": False}), "_init_setup_model"),
        (settings("ppo", {"seed": 3}), "seed"),
        (settings("ppo", {"rollout_buffer_class": "Mine"}), "refused"),
        (settings("ppo", {}, {"activation_fn": torch.nn.ReLU}), "activation_fn"),
        (settings("ppo", {}, {"features_extractor_class": "Mine"}), "features_extractor_class"),
        (settings("sac", {}, {"use_sde": True}), "algorithm.use_sde"),
        (settings("sac", {"target_update_interval": 0}), "target_update_interval"),
        (settings("sac", {"optimize_memory_usage": True}), "handle_timeout_termination"),
        (settings("td3", {"policy_delay": 0}), "policy_delay"),
        (settings("td3", {"train_freq": [1, "episode"]}), "train_freq"),
    ],
)
def test_an_argument_that_would_not_is_refused_before_training(given, named, tmp_path):
    with pytest.raises(ValueError, match=named):
        training.start("OFDM-v0", SMALL, given, tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("buffer_size", [12, 20, 100])
def test_a_lean_replay_buffer_comes_back_whole(buffer_size, tmp_path):
    entry, folder = registry.find("OFDM-v0"), RunFolder(tmp_path)
    given = settings("td3", {"buffer_size": buffer_size, "learning_starts": 99, **LEAN})
    recipe = recipe_for(entry, entry.build(SMALL), given)
    with training.isolated():
        first, second = (training._Run(folder, entry, SMALL, recipe).model for _ in range(2))
        folder.save_checkpoint(first.learn(16), {})
    folder.restore(second)
    for name in ("observations", "actions", "rewards", "pos", "full"):
        np.testing.assert_equal(*(getattr(model.replay_buffer, name) for model in (first, second)))


@pytest.mark.parametrize(
    "given", [{"mlp": {"net_arch": [8]}}, {"sets": {"net_arch": [8]}}, {"imitation_rounds": 2}]
)
def test_a_setting_without_effect_warns(given):
    entry = registry.find("OFDM-v0")
    with pytest.warns(UserWarning, match="has no effect"):
        recipe_for(entry, entry.build({}), given)


def test_training_and_loading_leave_the_process_as_it_was(tmp_path):
    def state():
        generators = random.getstate(), np.random.get_state(), torch.get_rng_state().numpy()  # noqa: NPY002
        return torch.get_num_threads(), generators

    former = torch.get_num_threads()
    torch.set_num_threads(2)
    try:
        before = state()
        training.start("OFDM-v0", SMALL, settings("ppo"), tmp_path)
        agents.load(tmp_path)
        np.testing.assert_equal(state(), before)
    finally:
        torch.set_num_threads(former)
