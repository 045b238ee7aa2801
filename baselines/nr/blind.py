"""The blind policies of the NR ids: the scheduler's settings, held or drifting with the clock."""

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


class Settings(Family):
    """A `weight` for each service, the rule's constants, and a `drift` of fairness with the clock.

    A place in the list hints only at a service, so users' own entries stay 0. `power` is for a
    cell's own sub-band. Slices each have a `share`, and an `own_fairness` on top of `fairness`.
    """

    def __init__(self, entry: Entry, simulator: NRCellSimulator) -> None:
        self._n_users = simulator.config.n_users
        self._is_own = sectors_of(simulator)[:, None] == np.arange(N_SUBBANDS)
        sizes = {"weight": N_SERVICES, "fairness": 1, "urgency": 1, "drift": 1}
        if isinstance(simulator, NRSlicingSimulator):
            sizes |= {"share": N_SERVICES, "own_fairness": N_SERVICES}
        elif simulator.config.n_simulated > 1:
            sizes |= {"power": 1}
        self._zero = {name: np.zeros(size) for name, size in sizes.items()}

    def actions(self, parameters: Parameters, steps: Ints, observations: Floats32) -> ArrayLike:
        weight, urgency = parameters["weight"], parameters["urgency"]
        fairness = parameters["fairness"] + parameters["drift"] * (observations[:, -1:] - 0.5)
        users, spread = np.zeros((len(steps), self._n_users)), np.ones_like(urgency)
        if "share" in parameters:
            own = parameters["share"], weight, parameters["own_fairness"], urgency
            slices = np.stack(np.broadcast_arrays(*own), axis=2).reshape(len(steps), -1)
            return np.hstack([slices, fairness, spread]).clip(-1.0, 1.0)
        entries = [users, weight, fairness, urgency, spread]
        if "power" in parameters:
            entries.append(parameters["power"] * np.where(self._is_own, 0.5, -0.5).ravel())
        return np.hstack(entries).clip(-1.0, 1.0)

    def dull(self) -> dict[str, Parameters]:
        return {
            f"fairness {1 + fairness:g}, urgency {urgency:g}": {
                **self._zero,
                "fairness": np.array([fairness]),
                "urgency": np.array([urgency]),
            }
            for fairness, urgency in product((0.0, -0.4, -0.7), (0.0, 0.2))
        }

    def search(self, search: "Search") -> dict[str, Parameters]:
        search.options["shaped_reward"] = False  # It would double the time, and change no score.
        start = search.best(self.dull(), 16)
        return {"searched": search.improve(start, None, 30, 12, 8, 0.15, 1.5)}
