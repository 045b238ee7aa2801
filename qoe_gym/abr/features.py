"""What the client measures, and the observation that it makes of it."""

import math

import numpy as np

from qoe_gym.abr.player import Player
from qoe_gym.kernels.arrays import Floats32
from qoe_gym.kernels.fast_math import log32
from qoe_gym.kernels.jit import kernel, simd_kernel
from qoe_gym.simulation.layout import OBSERVATION_LIMIT, Layout, numbered
from qoe_gym.streaming.player import Record

HISTORY = 8
_RECENT_CHUNKS, _SWING_CHUNKS, _LONG_CHUNKS = 5, 20, 30
_USUAL_BUFFER_CHUNKS = 4.5
_LIMIT = np.float32(OBSERVATION_LIMIT)

# The logarithms of these ratios. Rates are over the middle bitrate, and times over a chunk's.
_RATIOS = (
    "log_buffer",  # (1 + buffer) / 4.5
    "surplus",  # 1 + buffer / video still to request: the bitrate that the buffer can add
    "ending",  # 1 + 1 / chunks left
    "last_bitrate",
    "throughput_recent",  # harmonic mean of the last five
    "throughput_error",  # 1 + the largest of that mean's last five relative errors
    "throughput_long",  # over about thirty chunks
    "throughput_swing",  # 1 + the mean relative change between chunks, over about twenty
    # Newest first. The first chunk's values stand in for those before it.
    *numbered("throughput", HISTORY),
    *numbered("download_time", HISTORY),
)
(
    LOG_BUFFER, SURPLUS, ENDING, LAST_BITRATE, THROUGHPUT_RECENT, THROUGHPUT_ERROR, THROUGHPUT_LONG,
    THROUGHPUT_SWING, THROUGHPUT,
) = range(9)  # fmt: skip
DOWNLOAD_TIME, _N_RATIOS = THROUGHPUT + HISTORY, len(_RATIOS)
_PLAIN = (
    "buffer_fill",
    "progress",  # share of the chunks downloaded
    "early",  # 1 / (1 + chunks downloaded)
    "last_quality",
    "mean_quality",  # the DASH paper's, above the middle bitrate's, over the ladder's range
)
# `last_rung` is one-hot, and the preview of the next chunk follows it.
BUFFER_FILL, PROGRESS, EARLY, LAST_QUALITY, MEAN_QUALITY, LAST_RUNG = range(
    _N_RATIOS, _N_RATIOS + len(_PLAIN) + 1
)

METER = np.dtype(
    [
        ("ratios", "f4", _N_RATIOS),
        ("errors", "f4", _RECENT_CHUNKS),  # rings, indexed by chunk
        ("slowness", "f4", _RECENT_CHUNKS),
        ("swing", "f8"),
        ("long_bits", "f8"),
        ("long_s", "f8"),
    ],
    align=True,
)
UNMEASURED = np.zeros((), METER)
UNMEASURED["ratios"] = 1.0


def make_layout(n_rungs: int) -> Layout:
    per_rung = [numbered(name, n_rungs) for name in ("last_rung", "next_size", "next_quality")]
    return Layout(1, (), [*_RATIOS, *_PLAIN, *np.ravel(per_rung).tolist(), "stall_price"])


def make_previews(player: Player) -> Floats32:
    """For each chunk: its size and its quality at every rung, and the price of a stalled chunk.

    Qualities and the price are relative to the ladder's range of quality.
    """
    record, usual = player.records[0], player.quality.mean(axis=0)
    quality_range = np.ptp(usual) or 1.0
    stall_price = math.log1p(record["stall_price"] * player.segment_s / quality_range) - 1.5
    previews = np.column_stack(
        [
            np.log(player.chunk_bits / (record["unit_bps"] * player.segment_s)),
            (player.quality - usual[player.n_rungs // 2]) / quality_range,
            np.full(player.n_chunks, stall_price),
        ]
    )
    return np.array(previews.clip(-OBSERVATION_LIMIT, OBSERVATION_LIMIT), np.float32, order="C")


@kernel
def measure(meter: Record, player: Record, chunk: int, bits: float, download_s: float) -> None:
    """Take a download into the estimates. Rates are held within 1e±15, so that all stays finite."""
    ratios, place = meter.ratios, chunk % _RECENT_CHUNKS
    slowness = min(max(player.unit_bps * download_s / bits, 1e-15), 1e15)
    throughput, download_time = 1.0 / slowness, download_s / player.segment_s
    if chunk:
        meter.errors[place] = abs(ratios[THROUGHPUT_RECENT] * slowness - 1.0)
        change = 2.0 * abs(throughput - ratios[THROUGHPUT]) / (throughput + ratios[THROUGHPUT])
        meter.swing += (change - meter.swing) / min(chunk, _SWING_CHUNKS)
    else:
        for age in range(HISTORY):
            ratios[THROUGHPUT + age], ratios[DOWNLOAD_TIME + age] = throughput, download_time
    for index in range(2 * HISTORY - 1):  # Both histories age in one move.
        ratios[_N_RATIOS - 1 - index] = ratios[_N_RATIOS - 2 - index]
    ratios[THROUGHPUT], ratios[DOWNLOAD_TIME] = throughput, download_time

    meter.slowness[place] = slowness
    total = error = 0.0
    for index in range(_RECENT_CHUNKS):
        total += meter.slowness[index]
        error = max(error, meter.errors[index])
    meter.long_bits += bits - meter.long_bits * (1 / _LONG_CHUNKS)
    meter.long_s += download_s - meter.long_s * (1 / _LONG_CHUNKS)
    ratios[THROUGHPUT_RECENT] = min(chunk + 1, _RECENT_CHUNKS) / total
    ratios[THROUGHPUT_ERROR], ratios[THROUGHPUT_SWING] = 1.0 + error, 1.0 + meter.swing
    ratios[THROUGHPUT_LONG] = meter.long_bits / (meter.long_s * player.unit_bps)


@simd_kernel
def observe(
    players: np.ndarray, previews: Floats32, viewers: np.ndarray, meters: np.ndarray
) -> Floats32:
    player = players[0]
    n_rungs, n_chunks, unit_bps = player.n_rungs, player.n_chunks, player.unit_bps
    segment_s, cap_s, quality_range = player.segment_s, player.buffer_s, player.quality_range or 1.0
    first_previewed = np.uint64(LAST_RUNG + n_rungs)  # Unsigned indices need no check for wrapping.
    seen = np.zeros((len(viewers), LAST_RUNG + n_rungs + previews.shape[1]), np.float32)
    ratios = np.empty((len(viewers), _N_RATIOS), np.float32)
    for cell in range(len(viewers)):
        viewer, meter = viewers[cell], meters[cell]
        chunk, buffered = viewer.chunk, viewer.buffer_s / segment_s
        per_chunk_left = 1.0 / max(n_chunks - chunk, 1)
        for index in range(_N_RATIOS):
            ratios[cell, index] = meter.ratios[index]
        ratios[cell, LOG_BUFFER] = (1.0 + buffered) / _USUAL_BUFFER_CHUNKS
        ratios[cell, SURPLUS] = 1.0 + buffered * per_chunk_left
        ratios[cell, ENDING] = 1.0 + per_chunk_left
        seen[cell, BUFFER_FILL] = viewer.buffer_s / cap_s
        seen[cell, PROGRESS], seen[cell, EARLY] = chunk / n_chunks, 1.0 / (1 + chunk)
        if chunk:
            ratios[cell, LAST_BITRATE] = player.bitrate_bps[viewer.rung] / unit_bps
            seen[cell, LAST_QUALITY] = previews[chunk - 1, n_rungs + viewer.rung]
            above_middle = viewer.mean_quality - player.quality[n_rungs // 2]
            seen[cell, MEAN_QUALITY] = above_middle / quality_range
            seen[cell, LAST_RUNG + viewer.rung] = 1.0
        shown = min(chunk, n_chunks - 1)
        for index in range(previews.shape[1]):
            seen[cell, first_previewed + np.uint64(index)] = previews[shown, index]
    logs = ratios.reshape(-1)  # One long loop vectorises.
    for index in range(len(logs)):
        logs[index] = min(max(log32(logs[index]), -_LIMIT), _LIMIT)
    for cell in range(len(viewers)):
        for index in range(_N_RATIOS):
            seen[cell, index] = ratios[cell, index]
    return seen
