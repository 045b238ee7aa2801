"""One viewer on a throughput trace, stepped chunk by chunk."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from qoe_gym.abr.config import ABRConfig
from qoe_gym.abr.features import METER, UNMEASURED, make_layout, make_previews, measure, observe
from qoe_gym.abr.links import Links, synthetic_rows
from qoe_gym.abr.player import make_player
from qoe_gym.abr.problem import SessionProblem
from qoe_gym.abr.session import VIEWER, chunk_qoe, fetch
from qoe_gym.kernels.arrays import Bools, Floats, Floats32, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.simulation.layout import Layout
from qoe_gym.simulation.simulator import MAX_BATCH_ENTRIES, Simulator, Step
from qoe_gym.streaming.player import chunk_bits

INFO = (
    "qoe", "quality", "bitrate_bps", "previous_bitrate_bps", "switch_bps", "stall_s", "buffer_s",
    "download_s", "sleep_s", "chunk_bits", "rate_bps",
)  # fmt: skip
LOG = np.dtype([(name, "f4") for name in ("rung", "download_s", "stall_s", "sleep_s", "buffer_s")])


class ABRSimulator(Simulator):
    """A step is one chunk's download and any sleep after it. `reset` fetches an unscored one.

    `viewers[cell]` and `links.state[cell]` are the state, and `log[chunk, cell]` the past.
    """

    config_class = ABRConfig
    episode_score = "mean"
    fixed_parts = ("player", "_previews")
    config: ABRConfig

    def __init__(self, config: ABRConfig, n_cells: int) -> None:
        super().__init__(config, n_cells)
        self.player = player = make_player(config)
        most_cells = MAX_BATCH_ENTRIES // (3 * player.n_chunks + 2 * synthetic_rows(config, player))
        if n_cells > most_cells:
            raise ValueError(f"num_envs must be at most {most_cells:,} for a video this long")
        self.links = Links(config, player, self.n_cells)
        if config.trace_order == "listed":
            self.n_listed_traces = self.links.n_traces or None
        self.layout, self.action_layout = make_layout(player.n_rungs), Layout(1, ["bitrate"])
        self.action_space = spaces.Discrete(player.n_rungs)
        self.viewers = np.zeros(n_cells, VIEWER)
        self.log = np.zeros((player.n_chunks, n_cells), LOG)
        self._previews = make_previews(player)
        self._meters = np.zeros(n_cells, METER)

    def step(self, actions: ArrayLike, counted: Bools | None = None) -> Step:
        step = super().step(actions, counted)
        floor, is_summed = self.config.reward_floor, self.config.score == "sum"
        if floor is not None or is_summed:  # Evaluation takes the mean of `score` over the steps.
            step.info["score"] = step.reward * (self.player.n_steps if is_summed else 1)
        if floor is not None:
            np.maximum(step.reward, floor, out=step.reward)
        return step

    def observe(self) -> Floats32:
        return observe(self.player.records, self._previews, self.viewers, self._meters)

    def problem(self, cell: int) -> SessionProblem:
        """The rest of the episode with its trace in full, which no policy gets to see."""
        return SessionProblem.of(
            self.player, self.links.rows, self.links.state[cell], self.viewers[cell]
        )

    def _start(self, cells: Ints) -> None:
        self.links.start(cells, self.streams)
        self.viewers[cells] = np.zeros((), VIEWER)
        self._meters[cells] = UNMEASURED
        if not self.config.score_first_chunk:
            self._download(cells, np.full(len(cells), self.player.records["first_rung"][0]))

    def _step(self, actions: NDArray[Any]) -> Step:
        info = dict(zip(INFO, self._download(self.all_cells, actions), strict=True))
        self.streams.steps += 1
        terminated = self.streams.steps >= self.player.n_steps
        return Step(info["qoe"].copy(), terminated, np.zeros(self.n_cells, np.bool_), info)

    def _download(self, cells: Ints, rungs: Ints) -> Floats:
        # Rows a power of two apart would evict each other from the processor's cache.
        info = np.empty((len(INFO), len(cells) + 8))
        _download(
            cells, rungs, *self.player, self.links.rows, self.links.state, self.viewers, self.log,
            self._meters, info,
        )  # fmt: skip
        return info[:, : len(cells)]


@kernel
def _download(
    cells: Ints,
    rungs: Ints,
    players: np.ndarray,
    size_factor: Floats,
    qualities: Floats,
    rows: Floats,
    links: np.ndarray,
    viewers: np.ndarray,
    log: np.ndarray,
    meters: np.ndarray,
    info: Floats,
) -> None:
    player = players[0]
    for index in range(len(cells)):
        cell, rung = cells[index], rungs[index]
        viewer, link = viewers[cell], links[cell]
        chunk = viewer.chunk
        if chunk == player.n_chunks:
            for entry in range(len(info)):
                info[entry, index] = 0.0
            continue
        bits = chunk_bits(player, size_factor, chunk, rung)
        link.row, link.trace_s, viewer.buffer_s, download_s, stall_s, sleep_s = fetch(
            rows, link, player, chunk, bits, link.row, link.trace_s, viewer.buffer_s
        )
        last_rung = viewer.rung if chunk else rung
        quality, previous = qualities[chunk, rung], qualities[max(chunk - 1, 0), last_rung]
        qoe, viewer.mean_quality = chunk_qoe(
            player, chunk, rung, quality, previous, viewer.mean_quality, stall_s
        )
        if chunk >= player.n_unscored:
            viewer.total_qoe += qoe
        measure(meters[cell], player, chunk, bits, download_s)
        viewer.chunk, viewer.rung = chunk + 1, rung

        line = log[chunk, cell]
        line.rung, line.download_s, line.stall_s = rung, download_s, stall_s
        line.sleep_s, line.buffer_s = sleep_s, viewer.buffer_s
        bitrate_bps, previous_bps = player.bitrate_bps[rung], player.bitrate_bps[last_rung]
        values = (
            qoe, quality, bitrate_bps, previous_bps, abs(bitrate_bps - previous_bps), stall_s,
            viewer.buffer_s, download_s, sleep_s, bits, bits / download_s,
        )  # fmt: skip
        for entry in range(len(values)):
            info[entry, index] = values[entry]
