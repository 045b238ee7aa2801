"""DASH over OFDMA, stepped by the clock or chunk by chunk."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from qoe_gym.dash.actions import action_layout, decode_allocation, decode_rung, decode_weight
from qoe_gym.dash.cells import StreamingCells
from qoe_gym.dash.config import DASHClientConfig, DASHConfig
from qoe_gym.dash.engine import AGENT, DIRECT
from qoe_gym.dash.relative import apply_relative
from qoe_gym.dash.session import NEVER
from qoe_gym.dash.traced_link import SyntheticLinks, download_chunk
from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.simulation.layout import Layout
from qoe_gym.simulation.simulator import Step


class DASHSimulator(StreamingCells):
    """An action holds for `slots_per_step` slots, and its bitrate for every request in them."""

    config_class = DASHConfig
    sees_load = True
    config: DASHConfig

    def __init__(self, config: DASHConfig, n_cells: int) -> None:
        super().__init__(config, n_cells, config.n_users)
        self.action_layout = action_layout(config)
        scheduler = self.rules.scheduler
        if config.control != "clients":
            scheduler = DIRECT if config.action_mode == "direct" else AGENT
        if scheduler == DIRECT:
            self.held = np.zeros((n_cells, 2, config.n_users, config.n_subcarriers))
        self.rules = self.rules._replace(
            scheduler=scheduler,
            n_agent_clients=0 if config.control == "base_station" else config.n_users,
            split_at_startup=config.split_at_startup,
        )

    def _step(self, actions: NDArray[Any]) -> Step:
        config, rules = self.config, self.rules
        blocks, shared = map(np.ascontiguousarray, self.action_layout.split(actions))
        has_weights, has_bitrates = rules.scheduler == AGENT, rules.n_agent_clients > 0
        if rules.scheduler == DIRECT:
            decode_allocation(blocks, config.power_w, self.held)
        if config.acts_relatively:
            apply_relative(
                blocks, shared, has_weights, has_bitrates, self.observe(), self.players.records,
                self.viewers,
            )  # fmt: skip
        else:
            _apply_plain(blocks, has_weights, has_bitrates, self.players.records, self.viewers)
        _begin_step(config.slots_per_step, self.clocks)
        self._run(self.all_cells, config.slots_per_step)
        return self._settle()


class DASHClientSimulator(StreamingCells):
    """A step is viewer 0's request, its download and any wait for room in the buffer."""

    config_class = DASHClientConfig
    sees_load = False
    config: DASHClientConfig

    def __init__(self, config: DASHClientConfig, n_cells: int) -> None:
        super().__init__(config, n_cells, n_scored=1)
        player = self.players.records[0]
        self.action_layout = Layout(1, ["bitrate"])
        self.action_space = spaces.Discrete(int(player["n_rungs"]))
        self.rules = self.rules._replace(step_is_a_chunk=True)
        self._segment_slots = int(player["segment_slots"])
        self._links: Any = self.air.mean.traces
        if config.synthetic_link:
            limit_s = self.rules.limit_slots * config.slot_s
            self._links = SyntheticLinks(n_cells, limit_s, float(player["unit_bps"]))

    def on_own_link(self) -> NDArray[np.bool_]:
        """For each cell, whether viewer 0 drew a throughput trace, which replaces the cell."""
        traces = self._links
        if traces is None:
            return np.zeros(self.n_cells, np.bool_)
        return traces.bank.is_throughput[traces.trace[:, 0]]

    def positions_m(self) -> Floats | None:
        return None if self.config.synthetic_link else super().positions_m()

    def redraw_future(self, rng: np.random.Generator) -> None:
        super().redraw_future(rng)
        now_s = self.clocks["slot"] * self.config.slot_s
        if self.config.synthetic_link:
            self._links.redraw_after(now_s, rng)
        elif self._links is not None:  # A viewer on its own link leaves the cell's clock at 0.
            self._links.ahead_s[:] = now_s * self.on_own_link()

    def _start(self, cells: Ints) -> None:
        super()._start(cells)
        if self.config.synthetic_link:
            self._links.start(cells, self.streams.keys)
        # A throughput says nothing of the SNR, and the first one must not be known in advance.
        self.air.mean.snr[cells[self.on_own_link()[cells]]] = 1.0

    def _step(self, actions: NDArray[Any]) -> Step:
        _begin_chunk(actions, self.clocks, self.viewers)
        cells, traces = self.all_cells, self._links
        if traces is not None:
            alone = self.on_own_link()
            download_chunk(
                cells[alone], traces.bank, traces.trace, traces.offset_s, self.rules.limit_slots,
                self.sessions(),
            )  # fmt: skip
            cells = cells[~alone]
        self._run(cells, self._segment_slots)
        return self._settle()


@kernel
def _begin_step(n_slots: int, clocks: np.ndarray) -> None:
    for cell in range(len(clocks)):
        clock = clocks[cell]
        clock.step_start = clock.slot
        clock.step_end = clock.slot + (0 if clock.is_over else n_slots)


@kernel
def _apply_plain(
    blocks: Floats, has_weights: bool, has_bitrates: bool, players: np.ndarray, viewers: np.ndarray
) -> None:
    for cell in range(len(blocks)):
        for user in range(len(players)):
            viewer = viewers[cell, user]
            if has_weights:
                viewer.weight = decode_weight(blocks[cell, user, 0])
            if has_bitrates:
                viewer.next_rung = decode_rung(blocks[cell, user, -1], players[user].n_rungs)


@kernel
def _begin_chunk(rungs: Ints, clocks: np.ndarray, viewers: np.ndarray) -> None:
    for cell in range(len(clocks)):
        clock = clocks[cell]
        clock.step_start = clock.slot
        clock.step_end = clock.slot if clock.is_over else NEVER
        viewers[cell, 0].next_rung = rungs[cell]
