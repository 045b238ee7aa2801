import gymnasium as gym
import numpy as np

from tests.environments import short

# Cheap sizes. LTE's and Bandwidth's users come with their plans and coefficients.
_SMALL = {"OFDM": {"n_subchannels": 16}, "Cognitive": {"n_users": 4, "n_subchannels": 16}}


def small(env_id):
    sizes = next((sizes for name, sizes in _SMALL.items() if name in env_id), {})
    return {**short(env_id), **sizes}


def make(env_id, **options):
    return gym.make(env_id, **{**small(env_id), **options})


def play(env, n_steps=4, seed=0):
    """What fixed random actions bring."""
    env.action_space.seed(seed)
    return [env.step(env.action_space.sample()) for _ in range(n_steps)]


def differ(first, second):
    try:
        np.testing.assert_equal(first, second)
    except AssertionError:
        return True
    return False
