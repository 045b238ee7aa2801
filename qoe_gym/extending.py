"""What a system outside the package is built from. docs/extending.md describes each name."""

from qoe_gym.kernels.streams import purpose
from qoe_gym.options.config import Config, UserCount
from qoe_gym.simulation.layout import Layout
from qoe_gym.simulation.simulator import Simulator, Step

__all__ = ["Config", "Layout", "Simulator", "Step", "UserCount", "purpose"]
