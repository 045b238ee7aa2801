"""The trace that each cell plays: one of the user's, or a synthetic one drawn for the episode."""

import math

import numpy as np

from qoe_gym.abr.config import ABRConfig
from qoe_gym.abr.player import Player
from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.streams import purpose, subkey, uniform_at
from qoe_gym.streaming.synthetic import ROW_S, draw_throughput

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

_CHOICE, _TRACE, _NOISE = purpose("trace choice"), purpose("synthetic trace"), purpose("noise")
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
            from qoe_gym.traces.bank import open_bank

            bank = open_bank(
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
        self._next_listed = np.arange(n_cells)
        self._synthetic_share = config.synthetic_share if self.n_traces else 1.0
        self._scale_limits = np.broadcast_to(config.throughput_scale, 2).astype(float)
        self._unit_bps = math.exp(np.log(player.bitrates_bps).mean())

    def seed(self, cell: int, seed: int) -> None:
        self._next_listed[cell] = seed % max(self.n_traces, 1)

    def start(self, cells: Ints, keys: Ints) -> None:
        _start(
            cells, keys, self._is_listed, self._next_listed, self._synthetic_share,
            self._scale_limits, self._unit_bps, self._n_drawn, self._first_row, self._lap_bits,
            self.rows, self.state,
        )  # fmt: skip


def carried_bits(rows: Floats) -> Floats:
    """What one trace has carried by the end of each of its rows."""
    return np.cumsum(np.diff(rows[:, END_S], prepend=0.0) * rows[:, RATE_BPS])


@kernel
def _start(
    cells: Ints,
    keys: Ints,
    is_listed: bool,
    next_listed: Ints,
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
            draw_throughput(subkey(keys[cell], _TRACE), unit_bps, rates_bps)
            link.lap_bits = rates_bps.sum() * ROW_S
        else:
            drawn = int(uniform_at(choice, 2) * len(lap_bits))
            link.trace = next_listed[cell] % len(lap_bits) if is_listed else drawn
            next_listed[cell] = link.trace + 1
            link.first_row, link.stop_row = first_row[link.trace], first_row[link.trace + 1]
            link.lap_bits = lap_bits[link.trace]
            if not is_listed:
                skipped = int(uniform_at(choice, 3) * (link.stop_row - link.first_row))
        link.row = link.first_row + skipped
        link.trace_s = rows[link.row - 1, END_S] if skipped else 0.0
