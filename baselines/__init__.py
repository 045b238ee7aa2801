"""The papers' allocators, and ours, as policies and as solvers."""

from qoe_gym.baselines.access import make, names, solve, upper_bound
from qoe_gym.baselines.comparison import compare, from_solver
from qoe_gym.evaluation.wrapping import wrapped

__all__ = ["compare", "from_solver", "make", "names", "solve", "upper_bound", "wrapped"]
