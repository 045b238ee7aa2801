"""The blind policies of the NR ids. Users are listed by service, so a place hints at a service."""

from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from qoe_gym.baselines.blind.policy import Family, Parameters
from qoe_gym.baselines.nr.policies import sectors_of
from qoe_gym.envs.registry import Entry
from qoe_gym.kernels.arrays import Floats32, Ints
from qoe_gym.nr.simulator import NRCellSimulator, NRSlicingSimulator
from qoe_gym.nr.state import N_SERVICES, N_SUBBANDS

if TYPE_CHECKING:
    from qoe_gym.baselines.blind.search import Search

_N_KNOTS = 7


class Settings(Family):
    """Constant settings, and a `drift` of all fairness with the clock.

    `weight` has values along the list of users, or the slices' shares. `power` is for a cell's own
    sub-band and for the others.
    """

    def __init__(self, entry: Entry, simulator: NRCellSimulator) -> None:
        self._is_sliced = isinstance(simulator, NRSlicingSimulator)
        n_knots, n_rules = (N_SERVICES, N_SERVICES) if self._is_sliced else (_N_KNOTS, 1)
        places = np.linspace(0, n_knots - 1, simulator.action_layout.n_users)
        self._spread = np.array([np.interp(places, range(n_knots), row) for row in np.eye(n_knots)])
        self._is_other = (sectors_of(simulator)[:, None] != np.arange(N_SUBBANDS)).astype(int)
        sizes = {"weight": n_knots, "fairness": n_rules, "urgency": 1, "drift": 1}
        sizes |= {"power": 2} if simulator.config.n_simulated > 1 else {}
        self._zero = {name: np.zeros(size) for name, size in sizes.items()}

    def actions(self, parameters: Parameters, steps: Ints, observations: Floats32) -> ArrayLike:
        weight, urgency = parameters["weight"] @ self._spread, parameters["urgency"]
        fairness = parameters["fairness"] + parameters["drift"] * (observations[:, -1:] - 0.5)
        if self._is_sliced:
            entries = np.stack(np.broadcast_arrays(weight, fairness, urgency), axis=2)
            return entries.reshape(len(steps), -1).clip(-1.0, 1.0)
        cells = np.hstack([fairness, urgency])[:, None].repeat(len(self._is_other), axis=1)
        if "power" in parameters:
            cells = np.concatenate([cells, parameters["power"][:, self._is_other]], axis=2)
        return np.hstack([weight, cells.reshape(len(steps), -1)]).clip(-1.0, 1.0)

    def dull(self) -> dict[str, Parameters]:
        return {
            f"fairness {1 + fairness:g}, urgency {2 * urgency:g}": {
                **self._zero,
                "fairness": self._zero["fairness"] + fairness,
                "urgency": np.array([urgency]),
            }
            for fairness, urgency in product((0.0, -0.4, -0.8), (0.0, 0.4))
        }

    def search(self, search: "Search") -> dict[str, Parameters]:
        start = search.best(self.dull(), 16)
        return {"searched": search.improve(start, None, 30, 12, 8, 0.25, 1.0)}
