"""The `info` of a reset: the keys, shapes and types of a step's, as tools that record it need."""

from functools import cached_property

import numpy as np

from qoe_gym.kernels.arrays import Floats32
from qoe_gym.simulation.simulator import Info, Simulator

# Nothing has been measured yet, which reads as 0 in every other entry. No user's MOS is 0.
_BEFORE_THE_FIRST_STEP = {"unfinished": 1.0}


class ResetInfo:
    """Learns the entries from one step of a spare cell, so no simulator has to declare them."""

    fixed_parts = ("_spare", "_blank")

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        config, fields = simulator.config, type(simulator.config).model_fields
        # These change no entry's shape. Users' functions must see no call but the episode's.
        plain = {
            name: fields[name].default
            for name, value in config
            if callable(value) or name == "traces"
        }
        self._spare = type(simulator)(config.model_copy(update=plain), 1)

    def __call__(self, observations: Floats32) -> Info:
        """New arrays with a row for each cell, valid for those that have just been reset."""
        simulator = self._simulator
        info = {name: row.repeat(simulator.n_cells, 0) for name, row in self._blank.items()}
        if "active" in info and "active" in simulator.layout.user_features:
            blocks, _ = simulator.layout.split(observations)
            info["active"][:] = blocks[..., simulator.layout.user_features.index("active")] > 0
        if (places := simulator.positions_m()) is not None:
            info["positions_m"] = places
        return info

    def form(self) -> frozenset[tuple[str, tuple[int, ...]]]:
        """The entries' names, each with its shape in one cell."""
        places = [] if self._simulator.positions_m() is None else [("positions_m", ())]
        return frozenset([*((name, row.shape[1:]) for name, row in self._blank.items()), *places])

    @cached_property
    def _blank(self) -> Info:
        spare = self._spare
        spare.reset(seeds=[0])
        info = spare.step(np.zeros((1, *(spare.action_space.shape or ())))).info
        info.pop("positions_m", None)  # Without traces and models, it may differ in having these.
        return {
            name: np.full_like(values, _BEFORE_THE_FIRST_STEP.get(name, 0))
            for name, values in info.items()
        }
