"""A viewer alone on a link whose throughput is a trace, measured or synthetic."""

import math

import numpy as np

from qoe_gym.dash.engine import Sessions
from qoe_gym.dash.session import finish, request
from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.streams import subkey
from qoe_gym.streaming.synthetic import ROW_S, TRACE_PURPOSE, Branches, draw_throughput
from qoe_gym.traces.bank import TraceBank, download_time_s

_MOST_ROWS = 7200  # A longer episode wraps around, as on any trace.


class SyntheticLinks:
    """A trace for each cell, drawn anew for each episode, in the form of `TracedUsers`."""

    def __init__(self, n_cells: int, duration_s: float, unit_bps: float) -> None:
        n_rows = min(math.ceil(duration_s / ROW_S), _MOST_ROWS)
        self._unit_bps, self._branches = unit_bps, Branches(n_cells)
        self.bank = TraceBank(
            first_row=np.arange(n_cells + 1) * n_rows,
            end_time_s=np.tile(np.arange(1, n_rows + 1) * ROW_S, n_cells),
            snr_db=np.zeros(0),
            throughput_bps=np.ones(n_cells * n_rows),
            duration_s=np.full(n_cells, n_rows * ROW_S),
            is_throughput=np.ones(n_cells, np.bool_),
        )
        self.trace, self.offset_s = np.arange(n_cells).reshape(-1, 1), np.zeros((n_cells, 1))

    def start(self, cells: Ints, keys: Ints) -> None:
        rates_bps = self.bank.throughput_bps.reshape(len(self.trace), -1)
        self._branches.start(cells, keys)
        for cell in cells:
            draw_throughput(subkey(keys[cell], TRACE_PURPOSE), self._unit_bps, rates_bps[cell])

    def redraw_after(self, now_s: Floats, rng: np.random.Generator) -> None:
        for cell, rates_bps in enumerate(self.bank.throughput_bps.reshape(len(self.trace), -1)):
            row = int(now_s[cell] / ROW_S) % len(rates_bps)
            self._branches.redraw_after(cell, row, rng, self._unit_bps, rates_bps)


@kernel
def download_chunk(
    cells: Ints,
    bank: TraceBank,
    trace: Ints,
    offset_s: Floats,
    limit_slots: int,
    sessions: Sessions,
) -> None:
    """Take viewer 0 from one request to the next. Times stay on the grid of slots."""
    players, size_factor, clocks, viewers, chunks, _ = sessions
    for cell in cells:
        clock, viewer, player = clocks[cell], viewers[cell, 0], players[0]
        if clock.is_over:
            continue
        request(viewer, player, size_factor, viewer.next_rung, clock.slot)
        start_s = offset_s[cell, 0] + viewer.ready_slot * player.slot_s
        needed_s = download_time_s(bank, trace[cell, 0], start_s, viewer.chunk_bits)
        landing = viewer.ready_slot + max(np.ceil(needed_s / player.slot_s - 1e-6), 1.0)
        if landing > limit_slots:
            clock.slot, clock.is_over = limit_slots, True
            continue
        viewer.delivered_bits += viewer.chunk_bits
        viewer.remaining_bits = 0.0
        finish(viewer, player, chunks[cell, 0, viewer.downloaded], int(landing))
        viewer.average_bps = viewer.long_bits / viewer.long_s
        is_finished = viewer.downloaded == player.n_chunks
        clock.slot = int(landing) if is_finished else min(viewer.request_slot, limit_slots)
        clock.is_over = is_finished or clock.slot == limit_slots
