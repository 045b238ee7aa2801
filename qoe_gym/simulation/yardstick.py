"""The shaped reward of a slot system: the lead over a yardstick that no action can move."""

import numpy as np

from qoe_gym.kernels.arrays import Floats, Ints


class Yardstick:
    """A fixed rule's average rates on the same channel, `[cell, user]`.

    Most of a score's variance is the channel's, and the lead over the rule's score is free of it.
    A share `persistence` of the last lead is taken off the next. That is potential-based shaping
    (Ng, Harada and Russell): what an action adds to the averages is paid at once.
    """

    def __init__(self, n_cells: int, n_users: int, persistence: float) -> None:
        self.average_bps = np.zeros((n_cells, n_users))
        self._persistence, self._last_lead = persistence, np.zeros(n_cells)

    def start(self, cells: Ints) -> None:
        self.average_bps[cells], self._last_lead[cells] = 0.0, 0.0

    def record(self, rate_bps: Floats, weight: Floats) -> Floats:
        """Take in the rule's rates, with the population's weights, and return its averages."""
        self.average_bps = (1.0 - weight) * self.average_bps + weight * rate_bps
        return self.average_bps

    def reward(self, lead: Floats) -> Floats:
        reward, self._last_lead = lead - self._persistence * self._last_lead, lead
        return reward
