"""Record a baseline's decisions as a Minari data set, for offline RL. Needs the minari extra."""

import gymnasium as gym
import minari

from qoe_gym import baselines

ENV_ID = "qoe_gym/DASHClient-v1"
BASELINE = "mpc"
DATASET_ID = "qoe_gym/dash-client/mpc-v0"
# An agent that learns from the data must not have seen the evaluation's seeds, which start at 0.
FIRST_SEED = 1_000_000


def main(episodes=20, **options):
    env = gym.make(ENV_ID, **options)
    policy = baselines.make(BASELINE, env)
    collector = minari.DataCollector(env, record_infos=True)
    for episode in range(episodes):
        observation, _ = collector.reset(seed=FIRST_SEED + episode)
        is_over = False
        while not is_over:
            action, _ = policy.predict(observation)
            observation, _, terminated, truncated, _ = collector.step(action)
            is_over = terminated or truncated
    # It goes to ~/.minari/datasets, or to $MINARI_DATASETS_PATH, and replaces no data set.
    collector.create_dataset(
        DATASET_ID,
        eval_env=env,
        algorithm_name=BASELINE,
        description=f"The decisions of {BASELINE} on {ENV_ID}.",
        requirements=["qoe-gym"],
    )
    collector.close()
    return minari.load_dataset(DATASET_ID)


if __name__ == "__main__":
    dataset = main()
    print(f"{dataset.total_steps} steps are in {dataset.storage.data_path}")
