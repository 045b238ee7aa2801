"""Every registered id and action mode, with short episodes."""

import sys
from contextlib import contextmanager
from importlib import import_module

import gymnasium as gym

from qoe_gym.envs import registry


def is_discrete(env_id):
    return "Client" in env_id or "ABR" in env_id


IDS = [entry.env_id for entry in registry.ENTRIES]
CASES = [
    (env_id, mode)
    for env_id in IDS
    for mode in ("compact", "direct")
    if mode == "compact" or not is_discrete(env_id)
]


@contextmanager
def own_registrations(module=None):
    """What is registered within, or by importing `module`, is forgotten afterwards."""
    entries = dict(registry.own_entries)
    baselines = {env_id: dict(own) for env_id, own in registry.own_baselines.items()}
    try:
        yield import_module(module) if module else None
    finally:
        sys.modules.pop(module, None)
        for env_id in registry.own_entries.keys() - entries.keys():
            del gym.registry[env_id], registry.own_entries[env_id]
        registry.own_baselines.clear()
        registry.own_baselines.update(baselines)


def short(env_id):
    """Options under which an episode takes a handful of steps."""
    if env_id in registry.own_entries:
        entry = registry.find(env_id)
        if entry.system:
            return short(entry.root.env_id)
        return {"episode_length": 4} if "episode_length" in dict(entry.config({})) else {}
    if "ABR" in env_id:
        return {"n_chunks": 5}
    if "DASH" not in env_id:
        return {"episode_length": 4}
    arrivals = {"arrival_spread_s": 0.3} if "Mobile" in env_id else {}
    return {"video_s": 4.0, "n_users": 3, **arrivals}


def make(env_id, mode="compact", **options):
    return gym.make(env_id, action_mode=mode, **{**short(env_id), **options})


class Switchable(gym.Wrapper):
    """Lets one pair of worker processes serve every case: starting a worker takes seconds."""

    def __init__(self):
        super().__init__(make(*CASES[0]))

    def switch(self, env_id, mode):
        self.env = make(env_id, mode)
