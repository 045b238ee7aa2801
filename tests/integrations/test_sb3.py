"""Stock Stable-Baselines3 tools on the environments, and its models in `compare`."""

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.callbacks import EvalCallback
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecNormalize

from qoe_gym import agents, baselines
from tests.environments import short
from tests.evaluation.test_compare import ENV_ID, SMALL, compare, play_by_hand, without_times


@pytest.fixture(scope="module")
def normalised_model():
    env = VecNormalize(make_vec_env(ENV_ID, 2, seed=100, env_kwargs=SMALL))
    return PPO("MlpPolicy", env, n_steps=16, batch_size=32, learning_rate=0.01, seed=0).learn(32)


def test_eval_callback_scores_and_saves_a_normalised_model(tmp_path):
    env, held_out = (VecNormalize(make_vec_env(ENV_ID, env_kwargs=SMALL)) for _ in range(2))
    callback = EvalCallback(held_out, eval_freq=16, best_model_save_path=tmp_path, verbose=0)
    PPO("MlpPolicy", env, n_steps=16, batch_size=16, n_epochs=1).learn(32, callback)
    assert 3 <= callback.best_mean_reward <= 15  # three steps of MOS
    assert PPO.load(tmp_path / "best_model.zip").action_space == env.action_space


@pytest.mark.parametrize("native", [False, True])
def test_evaluate_policy_takes_a_baseline_and_agrees_with_compare(native):
    options = {**SMALL, "action_mode": "direct"}
    if native:
        env = agents.make_vec_env(ENV_ID, 4, seed=0, **options)
    else:
        env = make_vec_env(ENV_ID, 4, seed=0, env_kwargs=options)
    policy = baselines.make("max-min-mos", env)
    returns, lengths = evaluate_policy(policy, env, 4, return_episode_rewards=True)
    expected = compare(["max-min-mos"], 4)["max-min-mos"].scores
    assert np.divide(returns, lengths) == pytest.approx(expected, abs=1e-5)


def test_compare_honours_an_attached_vec_normalize_and_leaves_it_unchanged(normalised_model):
    normaliser = normalised_model.get_vec_normalize_env()
    count = normaliser.obs_rms.count

    def by_hand(observation):
        return normalised_model.predict(normaliser.normalize_obs(observation), deterministic=True)

    report = compare(
        {"model": normalised_model, "by hand": by_hand, "raw": normalised_model.policy}
    )
    assert report["model"].scores == pytest.approx(report["by hand"].scores, abs=1e-4)
    assert report["model"].scores != pytest.approx(report["raw"].scores, abs=1e-4)
    assert normaliser.obs_rms.count == count


@pytest.mark.slow
def test_a_model_scores_the_same_in_other_processes(normalised_model):
    policies = {"model": normalised_model}
    assert without_times(compare(policies, 25)) == without_times(compare(policies, 25, jobs=2))


def test_a_models_spaces_decide_its_action_mode(normalised_model):
    direct = PPO("MlpPolicy", gym.make(ENV_ID, action_mode="direct", **SMALL))
    report = compare({"direct": direct, "compact": normalised_model}, 2)
    assert [report[mode].action_mode for mode in report.policies] == ["direct", "compact"]
    with pytest.raises(ValueError, match=r"'mine'.*other dimensions.*actions \(6,\).*\(8,\)"):
        compare({"mine": normalised_model}, n_users=4)


def test_dqn_is_compared_on_discrete_bitrates():
    env_id = "qoe_gym/DASHClient-v0"
    env = gym.make(env_id, **short(env_id))
    model = DQN("MlpPolicy", env, buffer_size=10, seed=0)
    report = baselines.compare(env_id, {"dqn": model}, 12, **short(env_id))
    assert report["dqn"].scores[11] == pytest.approx(sum(play_by_hand(env, model, 11)[0]))
