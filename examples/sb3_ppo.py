"""Train stock Stable-Baselines3 PPO, and compare it with a paper's allocator."""

from stable_baselines3 import PPO

from qoe_gym import agents, baselines

ENV_ID = "qoe_gym/OFDM-v1"
OPTIONS = {"n_users": 4, "n_subchannels": 32}


def main(steps=60_000, episodes=50):
    # Training seeds stay clear of the evaluation's, which start at 0.
    env = agents.make_vec_env(ENV_ID, n_envs=16, **OPTIONS)
    # An action does not affect the next slot here, so the future is not worth counting.
    model = PPO("MlpPolicy", env, n_steps=64, batch_size=256, gamma=0.0, seed=1_000_000)
    model.learn(steps)

    policies = {"ppo": model, "paper": "max-min-mos", "constant": "constant"}
    return baselines.compare(ENV_ID, policies, episodes, reference="ppo", **OPTIONS)


if __name__ == "__main__":
    print(main())
