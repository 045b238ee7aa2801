import gymnasium as gym
import pytest

from qoe_gym.envs import registry


@pytest.fixture(autouse=True)
def registrations_end_with_the_test():
    entries = dict(registry.own_entries)
    baselines = {env_id: dict(own) for env_id, own in registry.own_baselines.items()}
    yield
    for env_id in registry.own_entries.keys() - entries.keys():
        del gym.registry[env_id], registry.own_entries[env_id]
    registry.own_baselines.clear()
    registry.own_baselines.update(baselines)
