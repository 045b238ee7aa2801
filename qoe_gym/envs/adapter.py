"""What the single, vector, SB3 and multi-agent environments have in common."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from gymnasium.envs.registration import EnvSpec

from qoe_gym.envs import registry
from qoe_gym.envs.batch import Batch, Move, Options
from qoe_gym.envs.conventions import checked_config, warn_of_unused_options
from qoe_gym.envs.rendering import Renderer
from qoe_gym.kernels.arrays import Ints


class Adapter:
    """`simulator` and `config` are those of cell 0, and are replaced when a reset sets options."""

    spec: EnvSpec | None = None
    _first_spec: EnvSpec | None = None

    def _open(
        self,
        env_id: str,
        render_mode: str | None,
        options: Options,
        n_cells: int = 1,
        step_limit: int | None = None,
    ) -> None:
        entry = registry.find(env_id)
        simulator = entry.simulator_class(checked_config(entry, options), n_cells)
        simulator.limit_steps(step_limit)
        for function in simulator.cell_functions.values():
            function.last_across_episodes()
        self._hold(entry, Batch(entry, simulator, options, step_limit), render_mode)
        warn_of_unused_options(entry, options)

    def _hold(self, entry: registry.Entry, batch: Batch, render_mode: str | None) -> None:
        self._renderer = Renderer(entry, render_mode)
        self.env_id, self.render_mode, self.batch = entry.env_id, render_mode, batch
        self.layout, self.action_layout = batch.simulator.layout, batch.simulator.action_layout
        self._follow_batch()

    def _follow_batch(self) -> None:
        self.simulator, self.config = self.batch.simulator, self.batch.simulator.config
        self.n_option_changes = self.batch.n_changes

    def _reset_cells(
        self, cells: Ints, seeds: Sequence[int | None] | None, moves: Sequence[Move] = ()
    ) -> None:
        try:
            self.batch.reset(cells, seeds, moves)
        finally:
            if self.n_option_changes != self.batch.n_changes:
                self._follow_batch()
                self._update_spec()

    def _update_spec(self) -> None:
        """A spec makes the environment as it is now, which none can while the cells differ."""
        first = self._first_spec = self._first_spec or self.spec
        options, self.spec = self.batch.options, None
        if first is not None and options is not None:
            self.spec = dataclasses.replace(first, kwargs={**first.kwargs, **options})

    def _draw(self, cell: int = 0) -> Any:
        return self._renderer.render(*self.batch.locate(cell))
