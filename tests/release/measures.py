"""What is pinned: `pin.py` runs this on the release, and the tests on the current code."""

import gymnasium as gym
import numpy as np

from qoe_gym import baselines

IDS = (
    "OFDM-v0",
    "OFDMMobile-v0",
    "CognitiveRadio-v0",
    "CognitiveRadioMobile-v0",
    "Bandwidth-v0",
    "BandwidthMobile-v0",
    "MultiServiceLTE-v0",
    "MultiServiceLTEMobile-v0",
    "DASH-v0",
    "DASHMobile-v0",
    "DASHClient-v0",
)
CASES = [
    (name, mode)
    for name in IDS
    for mode in ("compact", "direct")
    if (name, mode) != ("DASHClient-v0", "direct")
]
SEED = 7
STEPS = 12
_SAMPLED_ENTRIES = 12


def short(name):
    """Options under which an episode ends soon. All else is the id's default."""
    if name == "DASHClient-v0":
        return {"video_s": 8.0}
    if name.startswith("DASH"):
        return {"video_s": 4.0} | ({"arrival_spread_s": 0.3} if "Mobile" in name else {})
    return {"episode_length": 4 if "Mobile" in name else 2}


def waves(size, step):
    """Numbers in [-1, 1] that depend on no library's random generator."""
    return np.sin(np.arange(1, size + 1) ** 2 * 0.37 + 1.3 * step)


def digest(values):
    """A few entries of an array, and means that every entry and its place contribute to."""
    flat = np.asarray(values, np.float64).ravel()
    if flat.size <= _SAMPLED_ENTRIES:
        return flat.tolist()
    sampled = flat[np.linspace(0, flat.size - 1, _SAMPLED_ENTRIES).astype(int)]
    return [*sampled, np.abs(flat).mean(), (flat * (1.5 + waves(flat.size, 0))).mean()]


def _action(space, step):
    if isinstance(space, gym.spaces.Discrete):
        return (3 * step + 1) % int(space.n)
    return waves(space.shape[0], step).astype(np.float32)


def roll_out(name, mode):
    """Steps under the id's defaults, then a whole short episode after a reset without a seed."""
    env = gym.make(f"qoe_gym/{name}", action_mode=mode)
    observations, rewards = [env.reset(seed=SEED)[0]], []
    for step in range(STEPS):
        observation, reward, *_, info = env.step(_action(env.action_space, step))
        observations.append(observation)
        rewards.append(reward)
    found = {
        "spaces": [str(env.observation_space.shape), str(env.action_space.shape)],
        "layout": list(env.unwrapped.layout)[:: 1 + len(env.unwrapped.layout) // 40],
        "first_observation": digest(observations[0]),
        "observations": digest(observations),
        "rewards": rewards,
        "info": {key: digest(value) for key, value in info.items()},
    }
    env = gym.make(f"qoe_gym/{name}", action_mode=mode, **short(name))
    env.reset(seed=SEED)
    env.reset()
    total, steps, ends = 0.0, 0, [False]
    while not any(ends):
        _, reward, *ends, info = env.step(_action(env.action_space, steps))
        total, steps = total + reward, steps + 1
    last_info = {key: digest(value) for key, value in info.items()}
    return found | {"episode": {"return": total, "steps": steps, "ends": ends, "info": last_info}}


def scores(name, policies, bound=False):
    """Each policy's scores in two short episodes, and the bounds on them.

    Fairness follows the scores, since a lowest MOS that is clipped at 1 would hide a change.
    """
    report = baselines.compare(name, policies, 2, SEED, bound=bound, progress=False, **short(name))
    found = {
        label: [*report[label].scores, report[label].metrics["fairness"]] for label in policies
    }
    if bound and report.bounds is not None:
        found["upper bound"] = [float(value) for value in report.bounds]
    return found
