"""Plan on forks: try each bitrate in a few possible futures, and play the best on average."""

import gymnasium as gym
import numpy as np

from qoe_gym import baselines


def plan(env, rule, rng, n_futures=6, horizon=5):
    """The rung that earns most when `rule` plays the chunks after it."""
    totals = np.zeros(env.action_space.n)
    for seed in rng.integers(2**31, size=n_futures):
        for rung in range(len(totals)):
            # One seed is one future, so the rungs are compared on the same throughput.
            future, action = env.unwrapped.fork(seed=seed), rung
            for _ in range(horizon):
                observation, reward, terminated, truncated, _ = future.step(action)
                totals[rung] += reward
                if terminated or truncated:
                    break
                action, _ = rule.predict(observation)
    return totals.argmax()


def score(env, policy, seed):
    observation, _ = env.reset(seed=seed)
    rewards, over = [], False
    while not over:
        observation, reward, terminated, truncated, _ = env.step(policy(observation))
        rewards.append(reward)
        over = terminated or truncated
    return np.mean(rewards)


def main(episodes=10, n_chunks=24):
    env = gym.make("qoe_gym/ABR-v0", n_chunks=n_chunks)
    rule, rng = baselines.make("bba", env), np.random.default_rng(0)
    policies = {
        "bba": lambda observation: rule.predict(observation)[0],
        "planner": lambda observation: plan(env, rule, rng),
    }
    return {
        name: np.array([score(env, policy, seed) for seed in range(episodes)])
        for name, policy in policies.items()
    }


if __name__ == "__main__":
    for name, scores in main().items():
        print(f"{name}: mean QoE {scores.mean():.2f}")
