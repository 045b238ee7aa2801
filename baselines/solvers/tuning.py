"""Tune `gradient` on the OFDM and cognitive-radio Mobile environments, one setting at a time.

Run `python -m qoe_gym.baselines.solvers.tuning`. The seeds are apart from those of any report.
"""

from functools import cache, partial
from importlib import import_module
from typing import Any

import numpy as np

from qoe_gym.baselines.policy import SlotPolicy
from qoe_gym.envs import registry

FIRST_SEED = 1_000_000
EPISODES = 12


def tune(env_id: str, episodes: int = EPISODES) -> Any:
    """Print the score of every candidate value, starting from the defaults; return the best."""
    entry = registry.find(env_id)
    gradient = import_module(f"qoe_gym.baselines.{entry.system}.gradient")
    simulator: Any = entry.build({"action_mode": "direct"}, episodes)

    @cache
    def score(settings: Any) -> float:
        policy = SlotPolicy(simulator, partial(gradient.schedule, settings=settings))
        simulator.reset(seeds=range(FIRST_SEED, FIRST_SEED + episodes))
        rewards = [
            simulator.step(policy.predict(simulator.observe())[0]).reward
            for _ in range(simulator.config.episode_length)
        ]
        return float(np.mean(rewards))

    best = gradient.TUNED
    for name, values in gradient.CANDIDATES.items():
        trials = [best._replace(**{name: value}) for value in values]
        scores = (f"{getattr(trial, name):g}: {score(trial):.4f}" for trial in trials)
        print(f"{entry.name} {name}  {'  '.join(scores)}", flush=True)
        best = max(trials, key=score)
    return best


if __name__ == "__main__":
    for mobile_id in ("OFDMMobile-v0", "CognitiveRadioMobile-v0"):
        print(tune(mobile_id))
