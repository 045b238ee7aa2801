"""The shaped reward of a slot system: the lead over a yardstick that no action can move."""

import numpy as np

from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel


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
        _move(self.average_bps, rate_bps, weight)
        return self.average_bps

    def reward(self, lead: Floats) -> Floats:
        reward, self._last_lead = lead - self._persistence * self._last_lead, lead
        return reward


@kernel
def _move(average_bps: Floats, rate_bps: Floats, weight: Floats) -> None:
    for cell in range(len(weight)):
        for user in range(weight.shape[1]):
            kept_bps = (1.0 - weight[cell, user]) * average_bps[cell, user]
            average_bps[cell, user] = kept_bps + weight[cell, user] * rate_bps[cell, user]
