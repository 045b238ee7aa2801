"""A viewer alone on a link whose throughput is a measured trace."""

import numpy as np

from qoe_gym.core.arrays import Floats, Ints
from qoe_gym.core.jit import kernel
from qoe_gym.dash.session import finish, request
from qoe_gym.traces.bank import TraceBank, download_time_s


@kernel
def download_chunk(
    cells: Ints,
    bank: TraceBank,
    trace: Ints,
    offset_s: Floats,
    limit_slots: int,
    players: np.ndarray,
    size_factor: Floats,
    clocks: np.ndarray,
    viewers: np.ndarray,
    chunks: np.ndarray,
) -> None:
    """Take viewer 0 from one request to the next. Times stay on the grid of slots."""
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
