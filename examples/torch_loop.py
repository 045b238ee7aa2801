"""REINFORCE in plain PyTorch on the native vector environment."""

import gymnasium as gym
import torch
from gymnasium.vector import AutoresetMode

from qoe_gym import baselines

ENV_ID = "qoe_gym/OFDM-v1"
OPTIONS = {"n_users": 4, "n_subchannels": 32}


def main(updates=600, episodes=50):
    torch.manual_seed(0)
    envs = gym.make_vec(
        ENV_ID, num_envs=256, autoreset_mode=AutoresetMode.SAME_STEP, episode_length=1, **OPTIONS
    )
    (n_inputs,), (n_actions,) = envs.single_observation_space.shape, envs.single_action_space.shape
    network = torch.nn.Sequential(
        torch.nn.Linear(n_inputs, 64), torch.nn.Tanh(), torch.nn.Linear(64, n_actions + 1)
    )
    optimizer = torch.optim.Adam(network.parameters(), lr=3e-3)

    observations, _ = envs.reset(seed=1_000_000)
    for _ in range(updates):
        outputs = network(torch.from_numpy(observations))
        policy, values = torch.distributions.Normal(outputs[:, :-1], 0.2), outputs[:, -1]
        actions = policy.sample()
        observations, rewards, _, _, _ = envs.step(actions.numpy())
        advantages = torch.from_numpy(rewards).float() - values
        loss = -policy.log_prob(actions).sum(dim=1) * advantages.detach() + advantages**2
        optimizer.zero_grad()
        loss.mean().backward()
        optimizer.step()

    def act(observation):
        return network(torch.from_numpy(observation))[:-1]

    policies = {"reinforce": act, "paper": "max-min-mos", "constant": "constant"}
    return baselines.compare(ENV_ID, policies, episodes, reference="reinforce", **OPTIONS)


if __name__ == "__main__":
    print(main())
