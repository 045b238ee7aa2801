"""Who is active, and each user's average rate."""

import numpy as np

from qoe_gym.kernels.arrays import Bools, Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.streams import Streams, purpose, subkey, uniform_at
from qoe_gym.options.config import SlotConfig

_PRESENCE = purpose("presence")


class Population:
    """Arrays `[cell, user]`. A step's average is `(1 - weight) * average + weight * rate`.

    `weight` is 1/n in a user's n-th step until the window is full, so that a newcomer's average
    is its plain mean and does not start from zero.
    """

    def __init__(self, config: SlotConfig, streams: Streams) -> None:
        shape = (streams.keys.size, config.n_users)
        self.active = np.ones(shape, np.bool_)
        self.average_bps = np.zeros(shape)
        self.weight = np.ones(shape)
        self._streams = streams
        self._window_weight = 1.0 / config.average_window_steps
        self._present, self._mixing = 1.0, 0.0
        if config.mean_stay_s is not None:
            # A two-state Markov process in continuous time, sampled every step.
            self._present = 1.0 / (1.0 + config.mean_absence_s / config.mean_stay_s)
            switches = config.step_s / config.mean_stay_s + config.step_s / config.mean_absence_s
            self._mixing = float(-np.expm1(-switches))

    def start(self, cells: Ints) -> None:
        self.active[cells] = False
        self._renew(cells, 1.0)

    def record(self, rate_bps: Floats) -> Floats:
        """Take in a step's rates, and return a copy of the averages."""
        _move_averages(rate_bps, self.weight, self.average_bps)
        return self.average_bps.copy()

    def advance(self, cells: Ints) -> None:
        self._renew(cells, self._mixing)

    def _renew(self, cells: Ints, mixing: float) -> None:
        _come_and_go(
            cells, self._streams.keys, self._streams.steps, self._present, mixing,
            self._window_weight, self.active, self.average_bps, self.weight,
        )  # fmt: skip


@kernel
def _move_averages(rate_bps: Floats, weight: Floats, average_bps: Floats) -> None:
    for cell in range(rate_bps.shape[0]):
        for user in range(rate_bps.shape[1]):
            change_bps = rate_bps[cell, user] - average_bps[cell, user]
            average_bps[cell, user] += weight[cell, user] * change_bps


@kernel
def _come_and_go(
    cells: Ints,
    keys: Ints,
    steps: Ints,
    present: float,
    mixing: float,
    window_weight: float,
    active: Bools,
    average_bps: Floats,
    weight: Floats,
) -> None:
    n_users = active.shape[1]
    for cell in cells:
        key = subkey(subkey(keys[cell], _PRESENCE), steps[cell])
        anyone = False
        keeper = int(uniform_at(key, n_users) * n_users)
        for user in range(n_users):
            was_active = active[cell, user]
            if was_active:
                keeper = user
                weight[cell, user] = max(1.0 / (1.0 / weight[cell, user] + 1.0), window_weight)
            else:
                average_bps[cell, user], weight[cell, user] = 0.0, 1.0
            chance = mixing * present + (1.0 - mixing) * was_active
            active[cell, user] = uniform_at(key, user) < chance
            anyone = anyone or active[cell, user]
        if not anyone:  # An empty cell has no score, so the last user stays.
            active[cell, keeper] = True
        for user in range(n_users):
            if not active[cell, user]:
                average_bps[cell, user], weight[cell, user] = 0.0, 1.0
