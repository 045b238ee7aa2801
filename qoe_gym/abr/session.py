"""The arithmetic of one chunk: its download, the buffer and its QoE. The planner uses it too."""

import numpy as np

from qoe_gym.abr.links import END_S, RATE_BPS
from qoe_gym.kernels.arrays import Floats
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.streams import uniform_at
from qoe_gym.streaming.player import Record

VIEWER = np.dtype(
    [
        ("chunk", "i8"),  # the next one
        ("rung", "i8"),  # of the last one
        ("buffer_s", "f8"),
        ("mean_quality", "f8"),  # the DASH paper's, over the scored chunks
        ("total_qoe", "f8"),
    ],
    align=True,
)


@kernel
def transfer(
    rows: Floats, link: Record, row: int, trace_s: float, bits: float
) -> tuple[int, float, float]:
    """The row and the time in the trace when `bits` have passed, and the time that they took."""
    elapsed_s = 0.0
    if bits > 2.0 * link.lap_bits:
        rest = bits % link.lap_bits + link.lap_bits
        elapsed_s, bits = (bits - rest) / link.lap_bits * rows[link.stop_row - 1, END_S], rest
    while True:
        span_s, rate_bps = rows[row, END_S] - trace_s, rows[row, RATE_BPS]
        if span_s * rate_bps >= bits:
            return row, trace_s + bits / rate_bps, elapsed_s + bits / rate_bps
        bits -= span_s * rate_bps
        elapsed_s += span_s
        row, trace_s = row + 1, rows[row, END_S]
        if row == link.stop_row:
            row, trace_s = link.first_row, 0.0


@kernel
def fetch(
    rows: Floats,
    link: Record,
    player: Record,
    chunk: int,
    bits: float,
    row: int,
    trace_s: float,
    buffer_s: float,
) -> tuple[int, float, float, float, float, float]:
    """The row, trace time and buffer at the next request; then download, stall and sleep times.

    The round trip and the noise drain the buffer but do not advance the trace. A sleep does both.
    """
    on_the_wire = bits / (player.payload_share * link.scale)
    row, trace_s, download_s = transfer(rows, link, row, trace_s, on_the_wire)
    download_s += player.round_trip_s
    if player.noise:
        download_s *= 1.0 + player.noise * (2.0 * uniform_at(link.noise_key, chunk) - 1.0)
    stall_s = max(download_s - buffer_s, 0.0)
    buffer_s = max(buffer_s - download_s, 0.0) + player.segment_s
    sleep_s = max(buffer_s - player.buffer_s, 0.0)
    if sleep_s:
        if player.sleep_step_s:
            sleep_s = np.ceil(sleep_s / player.sleep_step_s) * player.sleep_step_s
        buffer_s -= sleep_s
        trace_s += sleep_s
        lap_s = rows[link.stop_row - 1, END_S]
        if trace_s >= lap_s:
            row, trace_s = link.first_row, trace_s % lap_s
        while rows[row, END_S] <= trace_s:
            row += 1
    return row, trace_s, buffer_s, download_s, stall_s, sleep_s


@kernel
def switch_cost(player: Record, change: float) -> float:
    return player.rise_price * max(change, 0.0) - player.fall_price * min(change, 0.0)


@kernel
def chunk_qoe(
    player: Record,
    chunk: int,
    rung: int,
    quality: float,
    previous: float,
    mean: float,
    stall_s: float,
) -> tuple[float, float]:
    """A chunk's QoE, and the mean of the DASH paper's quality that includes it.

    The chunk pays for what it adds to the squared deviations, so an episode's mean is eq. 5.
    """
    count = max(chunk + 1 - player.n_unscored, 1)
    deviation = player.quality[rung] - mean
    share = deviation / count
    qoe = quality - player.variance_price * deviation * (deviation - share)
    if chunk == 0:
        return qoe - player.startup_price * stall_s, mean + share
    return qoe - player.stall_price * stall_s - switch_cost(
        player, quality - previous
    ), mean + share
