"""The cells of an environment that a user holds, whose options a reset may change."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike, NDArray

from qoe_gym.envs.conventions import checked_config, warn_of_unused_options
from qoe_gym.envs.registry import Entry
from qoe_gym.kernels.arrays import Bools, Floats32, Ints
from qoe_gym.options.config import Config
from qoe_gym.simulation.cell_functions import CellFunction, SomeCells
from qoe_gym.simulation.reset_info import ResetInfo
from qoe_gym.simulation.simulator import Info, Simulator, Step, check_seeds

Options = Mapping[str, Any]

_TOOLS_OPTIONS = {"minari_autoseed"}  # Minari reads this, and passes it on.
# A part with a row for every cell takes them in one by one, but steps its idle rows too.
_MOST_FULL_PARTS = 3


class Part:
    """A simulator of one configuration. Row r is the batch's cell `cells[r]`, while `live[r]`."""

    fixed_parts = ("options",)

    def __init__(self, simulator: Simulator, options: Options, cells: Ints) -> None:
        self.simulator, self.cells, self.live = simulator, cells, np.zeros(cells.size, np.bool_)
        self.options = {name: getattr(simulator.config, name) for name in options}
        self.reset_info = ResetInfo(simulator)
        self.functions: dict[str, CellFunction] = {}  # by the batch's cells

    def rows(self, cells: Ints) -> Ints:
        return self.cells.searchsorted(cells)

    def bind_functions(self, n_cells: int) -> None:
        is_whole = self.live.sum() == n_cells
        for name, function in self.functions.items():
            bound = function if is_whole else SomeCells(function, self.cells, self.live)
            self.simulator.cell_functions[name] = self.simulator.streams.functions[name] = bound


class Move(NamedTuple):
    """Cells that begin their next episodes in `part`."""

    part: Part
    cells: Ints


class Batch:
    """One simulator; or several, while the cells' options differ. `simulator` is cell 0's."""

    fixed_parts = ("_entry",)

    def __init__(
        self, entry: Entry, simulator: Simulator, options: Options, step_limit: int | None = None
    ) -> None:
        """`simulator` has `options` and the limit already, and is left as it is."""
        self.simulator = simulator
        self.n_cells, self.all_cells = simulator.n_cells, simulator.all_cells
        self.n_changes = 0  # of options
        self._entry, self._step_limit = entry, step_limit
        whole = Part(simulator, options, self.all_cells)
        whole.live[:], whole.functions = True, dict(simulator.cell_functions)
        self._parts, self._part_of = [whole], [whole] * self.n_cells

    @property
    def options(self) -> Options | None:
        """All that have been given, at any time; None while the cells' differ."""
        first, *others = self._parts
        agree = all(part.simulator.config == first.simulator.config for part in others)
        return first.options if agree else None

    def locate(self, cell: int) -> tuple[Simulator, int]:
        """The cell's simulator, and its row there."""
        part = self._part_of[cell]
        return part.simulator, int(part.cells.searchsorted(self.all_cells[cell]))

    def plan(self, cells: Ints, options: Options | Sequence[Options | None] | None) -> list[Move]:
        """What `reset` needs to give `cells` these options, or each its own. It changes nothing."""
        if options is None:
            return []
        each = options if isinstance(options, list | tuple) else [options] * cells.size
        if len(each) != cells.size:
            raise ValueError(f"expected options for {cells.size} environments, got {len(each)}")
        if not any(map(own_options, each)):
            return []
        groups: list[tuple[Config, Options, list[int]]] = []
        known: dict[tuple[int, int], list[int]] = {}
        for cell, given in zip(cells.tolist(), each, strict=True):
            part = self._part_of[cell]
            if (key := (id(part), id(given))) not in known:
                merged = {**part.options, **own_options(given)}
                config = checked_config(self._entry, merged)
                same = next((group for group in groups if group[0] == config), None)
                groups += [] if same else [(config, merged, [])]
                known[key] = (same or groups[-1])[2]
            known[key].append(cell)
        n_full = sum(part.cells.size == self.n_cells for part in self._parts)
        has_room = len(groups) == 1 and n_full < _MOST_FULL_PARTS
        moves = [self._move(*group, has_room) for group in groups]
        parts = [move.part for move in moves] + (self._parts if cells.size < self.n_cells else [])
        if len(parts) > 1 and len({part.reset_info.form() for part in parts}) > 1:
            raise ValueError(
                "these options change the entries of info: give them to all environments at once"
            )
        return moves

    def reset(
        self, cells: Ints, seeds: Sequence[int | None] | None = None, moves: Sequence[Move] = ()
    ) -> None:
        if not moves and len(self._parts) == 1:
            self.simulator.reset(cells, seeds)
            return
        if not self.simulator.started and cells.size < self.n_cells:
            raise ResetNeeded("the first reset must reset every environment")
        seeds = [None] * cells.size if seeds is None else seeds
        check_seeds(seeds, cells.size)
        seed_of = dict(zip(cells.tolist(), seeds, strict=True))
        arriving = [move for move in moves if move.part not in self._parts]
        for part, own in arriving:  # A user's model may fail here, and then nothing has changed.
            self._admit(part, own)
            given = {cell: seed_of.pop(cell) for cell in own.tolist()}
            part.simulator.reset(seeds=[given.get(cell) for cell in part.cells.tolist()])
        if any(self._part_of[cell] is not part for part, own in moves for cell in own):
            self._settle(moves)
        for part in self._parts:
            if not part.simulator.started:  # Its idle rows are stepped too.
                part.simulator.reset(seeds=[seed_of.get(cell) for cell in part.cells.tolist()])
            elif staying := [cell for cell in seed_of if self._part_of[cell] is part]:
                part.simulator.reset(part.rows(np.array(staying)), [seed_of[c] for c in staying])

    def step(self, actions: ArrayLike, counted: Bools | None = None) -> Step:
        if len(self._parts) == 1:
            return self.simulator.step(actions, counted)
        checked = self.checked_actions(actions)
        counted = np.ones(self.n_cells, np.bool_) if counted is None else counted
        steps = [
            part.simulator.step(checked[part.cells], counted[part.cells] & part.live)
            for part in self._parts
        ]
        rewards, terminated, truncated, infos = zip(*steps, strict=True)
        info = {name: self._joined([info[name] for info in infos]) for name in infos[0]}
        return Step(self._joined(rewards), self._joined(terminated), self._joined(truncated), info)

    def checked_actions(self, actions: ArrayLike) -> NDArray[Any]:
        return self.simulator.checked_actions(actions, self.n_cells)

    def observe(self) -> Floats32:
        if len(self._parts) == 1:
            return self.simulator.observe()
        return self._joined([part.simulator.observe() for part in self._parts])

    def reset_info(self, observations: Floats32) -> Info:
        """New arrays with a row for each cell, valid for those that have just been reset."""
        if len(self._parts) == 1:
            return self._parts[0].reset_info(observations)
        infos = [part.reset_info(observations[part.cells]) for part in self._parts]
        return {name: self._joined([info[name] for info in infos]) for name in infos[0]}

    def _joined(self, arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
        whole = np.empty((self.n_cells, *arrays[0].shape[1:]), arrays[0].dtype)
        for part, rows in zip(self._parts, arrays, strict=True):
            whole[part.cells[part.live]] = rows[part.live]
        return whole

    def _move(self, config: Config, options: Options, own: list[int], has_room: bool) -> Move:
        cells = np.array(own)
        for part in self._parts:
            if part.simulator.config == config and np.isin(cells, part.cells).all():
                return Move(part, cells)
        rows = self.all_cells if has_room else cells
        simulator = self._entry.simulator_class(config, rows.size)
        if _interface(simulator) != _interface(self.simulator):
            changed = [
                name for name, value in config if value != getattr(self.simulator.config, name)
            ]
            raise ValueError(
                f"reset() cannot set {', '.join(changed)}: that changes the observation or the "
                "action. Make a new environment with it"
            )
        warn_of_unused_options(self._entry, options)
        simulator.limit_steps(self._step_limit)
        part = Part(simulator, options, rows)
        for name in simulator.cell_functions:
            part.functions[name] = self._cell_function(name, getattr(config, name))
        return Move(part, cells)

    def _cell_function(self, name: str, given: Callable[..., Any]) -> CellFunction:
        """A function's state lasts through a change of the other options."""
        for part in self._parts:
            if getattr(part.simulator.config, name) == given:
                return part.functions[name]
        function = CellFunction(name, given, self.n_cells)
        function.last_across_episodes()
        return function

    def _admit(self, part: Part, cells: Ints) -> None:
        for cell, row in zip(cells.tolist(), part.rows(cells).tolist(), strict=True):
            former, its_row = self.locate(cell)
            part.simulator.streams.take_over(row, former.streams, its_row)
            part.live[row] = True
        part.bind_functions(self.n_cells)

    def _settle(self, moves: Sequence[Move]) -> None:
        for part, cells in moves:
            if part in self._parts:
                self._admit(part, cells)
            for cell in cells.tolist():
                self._part_of[cell] = part
        self._parts = list(dict.fromkeys(self._part_of))
        for part in self._parts:
            part.live[:] = [self._part_of[cell] is part for cell in part.cells.tolist()]
            part.bind_functions(self.n_cells)
        self.simulator, self.n_changes = self._parts[0].simulator, self.n_changes + 1


def own_options(given: Any) -> dict[str, Any]:
    """A reset's `options`, less those that are meant for tools."""
    if not isinstance(given, Mapping | None):
        raise ValueError(f"options must be a dict, got {type(given).__name__}")
    return {name: value for name, value in (given or {}).items() if name not in _TOOLS_OPTIONS}


def _interface(simulator: Simulator) -> tuple[Any, ...]:
    layouts = vars(simulator.layout), vars(simulator.action_layout)
    return *layouts, simulator.observation_space, simulator.action_space
