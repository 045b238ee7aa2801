"""The papers' allocators, and ours, as policies and as solvers."""

from qoe_gym.baselines.access import make, names, solve, upper_bound

__all__ = ["make", "names", "solve", "upper_bound"]
