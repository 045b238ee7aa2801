"""A viewer's block of the observation. The client rules read nothing else that changes.

A bitrate is chosen at the start of a step, for a request that may go out later in it. So the
features named `request_*` and `throughput*` look ahead to that request, on the assumption that the
download in flight keeps its pace. In the slot of a request they are exact.
"""

import math

import numpy as np

from qoe_gym.dash.session import (
    RECENT_CHUNKS,
    Record,
    buffer_s,
    chunk_bits,
    harmonic_mean_bps,
    is_active,
    prediction_error,
    quality_of,
)
from qoe_gym.kernels.arrays import Floats, Floats32
from qoe_gym.kernels.jit import kernel
from qoe_gym.simulation.layout import OBSERVATION_LIMIT

# Rates are ln(rate / the middle bitrate), and qualities are relative to the middle bitrate's.
FEATURES = (
    "active",
    "first_request",  # the next request is the first; it decides the start-up delay
    "playing",
    "early",  # 1 / (1 + chunks requested)
    "progress",  # share of the chunks requested
    "buffer_fill",
    "log_buffer",  # ln(1 + buffer in chunks) / 2
    "download_left",  # share of the chunk in flight that is still to come
    "stall_risk",  # time that it still needs, over that plus the buffer
    "request_buffer_fill",
    "request_log_buffer",
    "surplus",  # ln(1 + buffer / video still to request): the bitrate that the buffer can add
    "last_bitrate",
    "mean_quality",
    "throughput",  # of the last chunk
    "throughput_recent",  # harmonic mean of the last five
    "throughput_error",  # largest of that mean's last five relative errors, as ln(1 + error)
    "throughput_long",  # over about thirty chunks
    "average_rate",  # given by the base station while data was waiting
    "mean_snr",  # with the power spread evenly, 20 dB to the unit
    "sensitivity",  # quality from the lowest bitrate to the highest, over the largest possible
    "top_bitrate",
    "next_size",  # ln(size / nominal size) of the next chunk at the middle bitrate
)
(
    ACTIVE, FIRST_REQUEST, PLAYING, EARLY, PROGRESS, BUFFER_FILL, LOG_BUFFER, DOWNLOAD_LEFT,
    STALL_RISK, REQUEST_BUFFER_FILL, REQUEST_LOG_BUFFER, SURPLUS, LAST_BITRATE, MEAN_QUALITY,
    THROUGHPUT, THROUGHPUT_RECENT, THROUGHPUT_ERROR, THROUGHPUT_LONG, AVERAGE_RATE, MEAN_SNR,
    SENSITIVITY, TOP_BITRATE, NEXT_SIZE,
) = range(len(FEATURES))  # fmt: skip
N_FEATURES = len(FEATURES)

# A download's pace is estimated as if it had begun with this long at the previous throughput.
_PRIOR_S = 0.25


@kernel
def _log_rate(rate_bps: float, player: Record) -> float:
    return math.log(max(rate_bps / player.unit_bps, 1e-30))


@kernel
def rate_from(feature: float, player: Record) -> float:
    return player.unit_bps * math.exp(np.float64(feature))


@kernel
def sensitivity(player: Record, screen: float) -> float:
    return screen * player.quality_range / (4.0 * player.unit_quality)


@kernel
def describe(
    viewer: Record,
    player: Record,
    size_factor: Floats,
    mean_snr: float,
    slot: int,
    block: Floats32,
) -> None:
    """Fill the first `N_FEATURES` entries of `block`. An inactive viewer's are zero."""
    for index in range(N_FEATURES):
        block[index] = 0.0
    if not is_active(viewer, player, slot):
        return
    now_s = request_s = buffer_s(viewer, player, slot)
    known = min(viewer.downloaded, RECENT_CHUNKS)
    last_bps = recent_bps = long_bps = player.unit_bps
    if known:
        last_bps = viewer.recent_bps[(viewer.downloaded - 1) % RECENT_CHUNKS]
        recent_bps = harmonic_mean_bps(viewer, known)
        long_bps = viewer.long_bits / viewer.long_s
    error = 0.0
    if viewer.requested > viewer.downloaded:
        elapsed_s = (slot - viewer.request_slot) * player.slot_s
        done_bits = viewer.chunk_bits - viewer.remaining_bits
        needed_s = (
            viewer.remaining_bits * (elapsed_s + _PRIOR_S) / (done_bits + last_bps * _PRIOR_S)
        )
        block[DOWNLOAD_LEFT] = viewer.remaining_bits / viewer.chunk_bits
        block[STALL_RISK] = needed_s / (needed_s + now_s)
        request_s = max(now_s - needed_s, 0.0) + player.segment_s
        last_bps = viewer.chunk_bits / (elapsed_s + needed_s)
        error = prediction_error(viewer, last_bps)
        known = min(known, RECENT_CHUNKS - 1)
        earlier = known / harmonic_mean_bps(viewer, known) if known else 0.0
        recent_bps = (known + 1) / (earlier + 1.0 / last_bps)
    for chunk in range(viewer.downloaded - known, viewer.downloaded):
        error = max(error, viewer.recent_error[chunk % RECENT_CHUNKS])
    request_s = min(request_s, player.buffer_s - player.segment_s)
    unrequested_s = max(player.n_chunks - viewer.requested, 1) * player.segment_s
    middle = player.n_rungs // 2

    block[ACTIVE] = 1.0
    block[FIRST_REQUEST] = viewer.requested == 0
    block[PLAYING] = viewer.downloaded > 0
    block[EARLY] = 1.0 / (1 + viewer.requested)
    block[PROGRESS] = viewer.requested / player.n_chunks
    block[BUFFER_FILL] = now_s / player.buffer_s
    block[LOG_BUFFER] = 0.5 * math.log(1.0 + now_s / player.segment_s)
    block[REQUEST_BUFFER_FILL] = request_s / player.buffer_s
    block[REQUEST_LOG_BUFFER] = 0.5 * math.log(1.0 + request_s / player.segment_s)
    block[SURPLUS] = math.log(1.0 + request_s / unrequested_s)
    if viewer.requested:
        block[LAST_BITRATE] = _log_rate(player.bitrate_bps[viewer.rung], player)
        above_middle = viewer.mean_quality - quality_of(player, viewer.screen, middle)
        block[MEAN_QUALITY] = above_middle / player.unit_quality
    block[THROUGHPUT] = _log_rate(last_bps, player)
    block[THROUGHPUT_RECENT] = _log_rate(recent_bps, player)
    block[THROUGHPUT_ERROR] = math.log(1.0 + error)
    block[THROUGHPUT_LONG] = _log_rate(long_bps, player)
    block[AVERAGE_RATE] = _log_rate(viewer.average_bps, player)
    block[MEAN_SNR] = 0.5 * math.log10(max(mean_snr, 1e-30))
    block[SENSITIVITY] = sensitivity(player, viewer.screen)
    block[TOP_BITRATE] = _log_rate(player.bitrate_bps[player.n_rungs - 1], player)
    nominal_bits = player.bitrate_bps[middle] * player.segment_s
    block[NEXT_SIZE] = math.log(
        chunk_bits(player, size_factor, viewer.requested, middle) / nominal_bits
    )
    for index in range(N_FEATURES):
        block[index] = min(max(block[index], -OBSERVATION_LIMIT), OBSERVATION_LIMIT)
