"""The papers' allocators, and ours, as policies and as solvers."""

from qoe_gym.baselines.access import make, names, solve, upper_bound
from qoe_gym.baselines.comparison import compare, from_solver
from qoe_gym.baselines.constants import Constant
from qoe_gym.baselines.registration import register
from qoe_gym.baselines.sweeping import sweep
from qoe_gym.evaluation.wrapping import wrapped

__all__ = [
    "Constant",
    "compare",
    "from_solver",
    "make",
    "names",
    "register",
    "solve",
    "sweep",
    "upper_bound",
    "wrapped",
]
