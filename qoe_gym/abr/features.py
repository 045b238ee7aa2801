"""The observation. Rates are ln(rate / the middle bitrate), and times are counted in chunks."""

import math

import numpy as np

from qoe_gym.abr.player import Player
from qoe_gym.abr.session import RECENT_CHUNKS
from qoe_gym.core.arrays import Floats32
from qoe_gym.core.jit import kernel
from qoe_gym.core.layout import OBSERVATION_LIMIT, Layout, numbered
from qoe_gym.streaming.player import Record

HISTORY = 8
_LONG_CHUNKS = 30
_SWING_CHUNKS = 20

_SCALARS = (
    "buffer_fill",
    "log_buffer",  # ln(1 + buffer in chunks) − 1.5
    "surplus",  # ln(1 + buffer / video still to request): the bitrate that the buffer can add
    "progress",  # share of the chunks downloaded
    "ending",  # 1 / chunks left
    "early",  # 1 / (1 + chunks downloaded)
    "last_bitrate",
    "last_quality",
    "mean_quality",  # the DASH paper's, above the middle bitrate's, over the ladder's range
    "throughput_recent",  # harmonic mean of the last five
    "throughput_error",  # largest of that mean's last five relative errors, as ln(1 + error)
    "throughput_long",  # over about thirty chunks
    "throughput_swing",  # mean change from chunk to chunk, over about twenty
)
(
    BUFFER_FILL, LOG_BUFFER, SURPLUS, PROGRESS, ENDING, EARLY, LAST_BITRATE, LAST_QUALITY,
    MEAN_QUALITY, THROUGHPUT_RECENT, THROUGHPUT_ERROR, THROUGHPUT_LONG, THROUGHPUT_SWING,
) = range(len(_SCALARS))  # fmt: skip
# Newest first. The first chunk's values stand in for those before it.
THROUGHPUT = len(_SCALARS)
DOWNLOAD_TIME = THROUGHPUT + HISTORY
LAST_RUNG = DOWNLOAD_TIME + HISTORY  # one-hot; the preview of the next chunk follows it


def make_layout(n_rungs: int) -> Layout:
    histories = [*numbered("throughput", HISTORY), *numbered("download_time", HISTORY)]
    per_rung = [numbered(name, n_rungs) for name in ("last_rung", "next_size", "next_quality")]
    return Layout(1, (), [*_SCALARS, *histories, *np.ravel(per_rung).tolist(), "stall_price"])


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
def _limited(value: float) -> float:
    return min(max(value, -OBSERVATION_LIMIT), OBSERVATION_LIMIT)


@kernel
def _log(ratio: float) -> float:
    """In single precision, which is the observation's and twice as fast."""
    return _limited(np.log(np.float32(ratio)))


@kernel
def measure(
    viewer: Record, player: Record, bits: float, download_s: float, seen: Floats32, cell: int
) -> None:
    """Take the download of `viewer.chunk` into the estimates, and into the row `seen[cell]`."""
    chunk, s_per_bit, per_unit = viewer.chunk, download_s / bits, 1.0 / player.unit_bps
    throughput, download_time = _log(per_unit / s_per_bit), _log(download_s / player.segment_s)
    if chunk:
        viewer.recent_error[chunk % RECENT_CHUNKS] = abs(viewer.predicted_bps * s_per_bit - 1.0)
        change = abs(throughput - seen[cell, THROUGHPUT])
        viewer.swing += (change - viewer.swing) / min(chunk, _SWING_CHUNKS)
    viewer.recent_s_per_bit[chunk % RECENT_CHUNKS] = s_per_bit
    total = error = 0.0
    for index in range(RECENT_CHUNKS):
        total += viewer.recent_s_per_bit[index]
        error = max(error, viewer.recent_error[index])
    viewer.predicted_bps = min(chunk + 1, RECENT_CHUNKS) / total
    viewer.long_bits += bits - viewer.long_bits * (1 / _LONG_CHUNKS)
    viewer.long_s += download_s - viewer.long_s * (1 / _LONG_CHUNKS)

    for age in range(HISTORY - 1, 0, -1):
        seen[cell, THROUGHPUT + age] = seen[cell, THROUGHPUT + age - 1] if chunk else throughput
        earlier = seen[cell, DOWNLOAD_TIME + age - 1]
        seen[cell, DOWNLOAD_TIME + age] = earlier if chunk else download_time
    seen[cell, THROUGHPUT], seen[cell, DOWNLOAD_TIME] = throughput, download_time
    seen[cell, THROUGHPUT_RECENT] = _log(viewer.predicted_bps * per_unit)
    seen[cell, THROUGHPUT_ERROR] = _log(1.0 + error)
    seen[cell, THROUGHPUT_LONG] = _log(viewer.long_bits / viewer.long_s * per_unit)
    seen[cell, THROUGHPUT_SWING] = _limited(viewer.swing)


@kernel
def describe(viewer: Record, player: Record, previews: Floats32, seen: Floats32, cell: int) -> None:
    """Write the rest of `seen[cell]`, for the request of `viewer.chunk`."""
    chunk, n_rungs = viewer.chunk, player.n_rungs
    ending, buffered = 1.0 / max(player.n_chunks - chunk, 1), viewer.buffer_s / player.segment_s
    seen[cell, BUFFER_FILL] = viewer.buffer_s / player.buffer_s
    seen[cell, LOG_BUFFER] = _log(1.0 + buffered) - 1.5
    seen[cell, SURPLUS] = _log(1.0 + buffered * ending)
    seen[cell, PROGRESS] = chunk / player.n_chunks
    seen[cell, ENDING] = ending
    seen[cell, EARLY] = 1.0 / (1 + chunk)
    if chunk:
        seen[cell, LAST_BITRATE] = _limited(player.log_bitrate[viewer.rung])
        seen[cell, LAST_QUALITY] = previews[chunk - 1, n_rungs + viewer.rung]
        above_middle = viewer.mean_quality - player.quality[n_rungs // 2]
        seen[cell, MEAN_QUALITY] = above_middle / (player.quality_range or 1.0)
        for rung in range(n_rungs):
            seen[cell, LAST_RUNG + rung] = rung == viewer.rung
    shown = min(chunk, player.n_chunks - 1)
    for index in range(previews.shape[1]):
        seen[cell, LAST_RUNG + n_rungs + index] = previews[shown, index]
