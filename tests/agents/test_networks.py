import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

from qoe_gym import agents
from qoe_gym.agents.agent import act_greedily
from qoe_gym.agents.imitation import fit_normalisation
from qoe_gym.agents.models import build_policy
from qoe_gym.envs import registry


def scrambled_policy(algo, simulator):
    torch.manual_seed(0)
    policy = build_policy(algo, "sets", {"width": 16}, simulator)
    for parameter in policy.parameters():
        torch.nn.init.normal_(parameter, std=0.1)
    return policy


def mobile(n_users):
    simulator = registry.find("OFDMMobile-v0").build({"n_users": n_users, "mean_stay_s": 3.0}, 8)
    simulator.reset(seeds=range(8))
    simulator.step(np.zeros((8, 2 * n_users)))
    return simulator


def reordered(layout, vectors, order):
    users, shared = layout.split(vectors)
    return np.concatenate([users[:, order].reshape(len(vectors), -1), shared], axis=1)


@pytest.mark.parametrize("algo", ["ppo", "sac", "td3"])
def test_reordering_users_reorders_the_action(algo):
    simulator, order = mobile(5), [3, 0, 4, 1, 2]
    policy, observations = scrambled_policy(algo, simulator), simulator.observe()
    fit_normalisation(policy, observations)
    actions = act_greedily(policy, observations)
    moved = act_greedily(policy, reordered(simulator.layout, observations, order))
    assert np.abs(moved - actions).max() > 1e-3
    np.testing.assert_allclose(moved, reordered(simulator.action_layout, actions, order), atol=1e-6)


def test_one_set_of_weights_serves_other_user_counts_and_ignores_inactive_users():
    small, large = mobile(3), mobile(7)
    policy = scrambled_policy("ppo", small)
    fit_normalisation(policy, small.observe())
    grown = build_policy("ppo", "sets", {"width": 16}, large)
    grown.load_state_dict(policy.state_dict())
    users, shared = small.layout.split(small.observe())
    padding = np.zeros((8, 4 * users.shape[2]), np.float32)
    actions = act_greedily(grown, np.concatenate([users.reshape(8, -1), padding, shared], axis=1))
    width = len(small.action_layout)
    np.testing.assert_allclose(actions[:, :width], act_greedily(policy, small.observe()), atol=1e-6)
    assert actions[:, :width].any() and not actions[:, width:].any()


def test_stock_ppo_trains_saves_and_loads_the_set_policy(tmp_path):
    env = gym.make("qoe_gym/OFDM-v0", n_users=3)
    model = PPO(agents.SetPolicy, env, n_steps=64, n_epochs=1, policy_kwargs={"width": 8}).learn(64)
    model.save(tmp_path / "model")
    observation, _ = env.reset(seed=0)
    np.testing.assert_array_equal(
        PPO.load(tmp_path / "model").predict(observation, deterministic=True)[0],
        model.predict(observation, deterministic=True)[0],
    )
    with pytest.raises(ValueError, match="stock MLP"):
        PPO(agents.SetPolicy, gym.make("qoe_gym/OFDM-v0", action_mode="direct"))
