"""The trace that each cell plays: one of the user's, or a synthetic one drawn for the episode."""

import math

import numpy as np

from qoe_gym.abr.config import ABRConfig
from qoe_gym.abr.player import Player
from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.streams import Streams, purpose, subkey, uniform_at
from qoe_gym.radio.traced import similar_place
from qoe_gym.streaming.synthetic import ROW_S, TRACE_PURPOSE, Branches, draw_throughput
from qoe_gym.traces.bank import open_bank

SYNTHETIC = -1

# A trace row is (the time at which it ends, its rate). A link is a trace and a place in it.
END_S, RATE_BPS = 0, 1
LINK = np.dtype(
    [
        ("trace", "i8"),
        ("first_row", "i8"),
        ("stop_row", "i8"),
        ("lap_bits", "f8"),
        ("scale", "f8"),
        ("noise_key", "i8"),
        ("row", "i8"),
        ("trace_s", "f8"),
    ],
    align=True,
)

_CHOICE, _NOISE = purpose("trace choice"), purpose("noise")
# A synthetic trace outlasts the video by this factor, and then wraps around like any other.
_SPARE, _MOST_SYNTHETIC_ROWS = 1.25, 7200


def synthetic_rows(config: ABRConfig, player: Player) -> int:
    """How many rows each cell keeps for its synthetic trace."""
    if config.traces is not None and not config.synthetic_share:
        return 0
    video_s = player.n_chunks * player.segment_s
    return min(math.ceil(_SPARE * video_s / ROW_S), _MOST_SYNTHETIC_ROWS)


class Links:
    """`rows` holds the files' traces, then each cell's synthetic one. `state[cell]` is a LINK."""

    def __init__(self, config: ABRConfig, player: Player, n_cells: int) -> None:
        self._first_row, read = np.zeros(1, np.int64), np.zeros((0, 2))
        if config.traces is not None:
            self._bank = bank = open_bank(
                config.traces,
                split=config.trace_split,
                test_fraction=config.trace_test_fraction,
                options=config.trace_options or {},
            )
            self._first_row = bank.first_row
            read = np.column_stack([bank.end_time_s, bank.throughput_bps])
        self.n_traces = len(self._first_row) - 1
        self._n_drawn = synthetic_rows(config, player)
        self.rows = np.empty((len(read) + n_cells * self._n_drawn, 2))
        self.rows[: len(read)] = read
        self.rows[len(read) :, END_S] = np.tile(np.arange(1, self._n_drawn + 1) * ROW_S, n_cells)
        self._lap_bits = np.array(
            [carried_bits(part)[-1] for part in np.split(read, self._first_row[1:])[:-1]]
        )
        self.state = np.zeros(n_cells, LINK)
        self._is_listed = config.trace_order == "listed" and self.n_traces > 0
        self._listed, self._branches = np.zeros(n_cells, np.int64), Branches(n_cells)
        self.fixed_parts = ("_bank",) if self._n_drawn else ("_bank", "rows")
        self._synthetic_share = config.synthetic_share if self.n_traces else 1.0
        self._scale_limits = np.broadcast_to(config.throughput_scale, 2).astype(float)
        self._unit_bps = math.exp(np.log(player.bitrates_bps).mean())

    def start(self, cells: Ints, streams: Streams) -> None:
        for cell in cells.tolist() if self._is_listed else ():
            turn = streams.seeds[cell] + int(streams.episodes[cell]) - 1
            self._listed[cell] = turn % self.n_traces
        self._branches.start(cells, streams.keys)
        _start(
            cells, streams.keys, self._is_listed, self._listed, self._synthetic_share,
            self._scale_limits, self._unit_bps, self._n_drawn, self._first_row, self._lap_bits,
            self.rows, self.state,
        )  # fmt: skip

    def redraw_future(self, rng: np.random.Generator) -> None:
        for cell, link in enumerate(self.state):
            link["noise_key"], key = rng.integers(2**63, size=2)
            if link["trace"] == SYNTHETIC:
                rates_bps = self.rows[link["first_row"] : link["stop_row"], RATE_BPS]
                row = link["row"] - link["first_row"]
                self._branches.redraw_after(cell, row, rng, self._unit_bps, rates_bps)
                link["lap_bits"] = rates_bps.sum() * ROW_S
                continue
            trace, link["trace_s"] = similar_place(self._bank, link["trace"], link["trace_s"], key)
            first, stop = link["first_row"], link["stop_row"] = self._first_row[trace : trace + 2]
            link["row"] = first + self.rows[first:stop, END_S].searchsorted(link["trace_s"])
            link["trace"], link["lap_bits"] = trace, self._lap_bits[trace]


def carried_bits(rows: Floats) -> Floats:
    """What one trace has carried by the end of each of its rows."""
    return np.cumsum(np.diff(rows[:, END_S], prepend=0.0) * rows[:, RATE_BPS])


@kernel
def _start(
    cells: Ints,
    keys: Ints,
    is_listed: bool,
    listed: Ints,
    synthetic_share: float,
    scale_limits: Floats,
    unit_bps: float,
    n_drawn: int,
    first_row: Ints,
    lap_bits: Floats,
    rows: Floats,
    links: np.ndarray,
) -> None:
    for cell in cells:
        link, choice = links[cell], subkey(keys[cell], _CHOICE)
        link.noise_key = subkey(keys[cell], _NOISE)
        link.scale = scale_limits[0] * (scale_limits[1] / scale_limits[0]) ** uniform_at(choice, 0)
        skipped = 0
        if uniform_at(choice, 1) < synthetic_share:
            link.trace, link.first_row = SYNTHETIC, first_row[-1] + cell * n_drawn
            link.stop_row = link.first_row + n_drawn
            rates_bps = rows[link.first_row : link.stop_row, RATE_BPS]
            draw_throughput(subkey(keys[cell], TRACE_PURPOSE), unit_bps, rates_bps)
            link.lap_bits = rates_bps.sum() * ROW_S
        else:
            drawn = int(uniform_at(choice, 2) * len(lap_bits))
            link.trace = listed[cell] if is_listed else drawn
            link.first_row, link.stop_row = first_row[link.trace], first_row[link.trace + 1]
            link.lap_bits = lap_bits[link.trace]
            if not is_listed:
                skipped = int(uniform_at(choice, 3) * (link.stop_row - link.first_row))
        link.row = link.first_row + skipped
        link.trace_s = rows[link.row - 1, END_S] if skipped else 0.0
