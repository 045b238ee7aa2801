"""Train RLlib's PPO with two workers. Needs the ray extra."""

import gymnasium as gym
import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.tune.registry import register_env

from qoe_gym import baselines
from qoe_gym.evaluation import local_cluster

ENV_ID = "qoe_gym/OFDM-v1"
OPTIONS = {"n_users": 4, "n_subchannels": 32}


def main(iterations=15, episodes=50):
    # The prefix "qoe_gym:" makes each worker import the package.
    register_env("ofdm", lambda options: gym.make(f"qoe_gym:{ENV_ID}", **options))
    algorithm = (
        PPOConfig()
        .environment("ofdm", env_config=OPTIONS)
        .env_runners(num_env_runners=2, num_envs_per_env_runner=8)
        .training(gamma=0.0, lr=1e-3, train_batch_size_per_learner=2000, num_epochs=5)
        .debugging(seed=1_000_000)
        .build_algo()
    )
    try:
        for _ in range(iterations):
            result = algorithm.train()
        module = algorithm.get_module()
    finally:
        algorithm.stop()

    def act(observation):
        outputs = module.forward_inference({"obs": torch.from_numpy(observation)[None]})
        means, _ = outputs["action_dist_inputs"][0].chunk(2)
        return means

    policies = {"rllib": act, "paper": "max-min-mos", "constant": "constant"}
    return result, baselines.compare(ENV_ID, policies, episodes, reference="rllib", **OPTIONS)


if __name__ == "__main__":
    with local_cluster(n_cpus=2):
        _, report = main()
    print(report)
