"""Stable-Baselines3 on qoe_gym: a vector environment, a policy network and trained agents."""

from qoe_gym.agents.agent import load
from qoe_gym.agents.policies import SetPolicy
from qoe_gym.agents.vec_env import make_vec_env

__all__ = ["SetPolicy", "load", "make_vec_env"]
