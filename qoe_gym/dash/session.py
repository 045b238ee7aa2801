"""One viewer's session: requests, downloads, the playout buffer and its QoE (eqs. 3 to 6 and 24).

Time is counted in slots. A request goes out at the start of a slot, and a chunk lands at the end
of the slot that carries its last bit. The buffer is kept as the time at which it would run dry.
"""

import math

import numpy as np

from qoe_gym.kernels.arrays import Floats
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.streams import subkey, uniform_at
from qoe_gym.streaming.player import Record, chunk_bits, quality_of

RECENT_CHUNKS = 5
_LONG_CHUNKS = 30
NEVER = 2**62

VIEWER = np.dtype(
    [
        ("key", "i8"),
        ("screen", "f8"),
        ("arrival_slot", "i8"),
        ("start_slot", "i8"),  # of playback; NEVER until then
        ("requested", "i8"),
        ("downloaded", "i8"),
        ("request_slot", "i8"),  # of the chunk in flight, or else of the next one
        ("ready_slot", "i8"),  # from which the base station holds data; NEVER if it holds none
        ("rung", "i8"),
        ("chunk_bits", "f8"),
        ("remaining_bits", "f8"),
        ("delivered_bits", "f8"),
        ("dry_slot", "f8"),
        ("stall_slots", "f8"),
        ("mean_quality", "f8"),
        ("squared_deviation", "f8"),
        ("average_bps", "f8"),  # over the slots in which it had data waiting
        ("recent_bps", "f8", RECENT_CHUNKS),  # rings, indexed by chunk
        ("recent_error", "f8", RECENT_CHUNKS),
        ("long_bits", "f8"),
        ("long_s", "f8"),
        # What the agent has asked for, and what it has been told so far.
        ("weight", "f8"),
        ("next_rung", "i8"),
        ("paid", "f8"),
        ("shaped_paid", "f8"),
        # The shaped reward's quality that is held back, and what it was last reckoned from.
        ("held_back", "f8"),
        ("held_chunks", "f8"),
        ("held_requested", "i8"),
        ("held_gain", "f8"),
        ("reported_bits", "f8"),
    ],
    align=True,
)
CHUNK = np.dtype([("rung", "i8"), ("request_slot", "i8"), ("finish_slot", "i8")], align=True)


@kernel
def buffer_s(viewer: Record, player: Record, slot: int) -> float:
    return max(viewer.dry_slot - slot, 0.0) * player.slot_s


@kernel
def is_active(viewer: Record, player: Record, slot: int) -> bool:
    """It has arrived, and has chunks left to download."""
    return viewer.arrival_slot <= slot and viewer.downloaded < player.n_chunks


@kernel
def is_due(viewer: Record, slot: int) -> bool:
    """It sends a request in this slot."""
    return viewer.requested == viewer.downloaded and viewer.request_slot <= slot


@kernel
def request(viewer: Record, player: Record, size_factor: Floats, rung: int, slot: int) -> None:
    chunk = viewer.requested
    delay_slots = -player.request_delay_slots * math.log(uniform_at(subkey(viewer.key, 0), chunk))
    viewer.ready_slot = slot + int(delay_slots + 0.5)
    viewer.rung = rung
    viewer.chunk_bits = viewer.remaining_bits = chunk_bits(player, size_factor, chunk, rung)
    viewer.requested += 1
    quality = quality_of(player, viewer.screen, rung)
    deviation = quality - viewer.mean_quality
    viewer.mean_quality += deviation / viewer.requested
    viewer.squared_deviation += deviation * (quality - viewer.mean_quality)


@kernel
def harmonic_mean_bps(viewer: Record, count: int) -> float:
    """Over the last `count` downloads."""
    s_per_bit = 0.0
    for chunk in range(viewer.downloaded - count, viewer.downloaded):
        s_per_bit += 1.0 / viewer.recent_bps[chunk % RECENT_CHUNKS]
    return count / s_per_bit


@kernel
def prediction_error(viewer: Record, throughput_bps: float) -> float:
    """How far the harmonic mean was from the throughput that followed, relative to the latter."""
    count = min(viewer.downloaded, RECENT_CHUNKS)
    return abs(harmonic_mean_bps(viewer, count) / throughput_bps - 1.0) if count else 0.0


@kernel
def finish(viewer: Record, player: Record, entry: Record, slot: int) -> None:
    """The chunk in flight lands as `slot` begins. `entry` is its line in the chunk log."""
    entry.rung, entry.request_slot, entry.finish_slot = viewer.rung, viewer.request_slot, slot
    # From the request on: the request delay counts (eq. 24), a wait on a full buffer does not.
    duration_s = (slot - viewer.request_slot) * player.slot_s
    throughput_bps = viewer.chunk_bits / duration_s
    position = viewer.downloaded % RECENT_CHUNKS
    viewer.recent_error[position] = prediction_error(viewer, throughput_bps)
    viewer.recent_bps[position] = throughput_bps
    viewer.long_bits += viewer.chunk_bits - viewer.long_bits / _LONG_CHUNKS
    viewer.long_s += duration_s - viewer.long_s / _LONG_CHUNKS

    if viewer.downloaded == 0:
        viewer.start_slot = slot
    else:
        viewer.stall_slots += max(slot - viewer.dry_slot, 0.0)
    viewer.dry_slot = max(viewer.dry_slot, slot) + player.segment_slots
    viewer.downloaded += 1
    viewer.ready_slot = viewer.request_slot = NEVER
    if viewer.downloaded < player.n_chunks:
        has_room = viewer.dry_slot - (player.buffer_slots - player.segment_slots)
        viewer.request_slot = max(slot, math.ceil(has_room - 1e-6))


@kernel
def measures(
    viewer: Record, player: Record, slot: int, is_over: bool
) -> tuple[int, float, float, float, float]:
    """Chunks counted, mean quality, variance, rebuffering ratio and start-up delay so far.

    A chunk counts from its request, and a wait while it lasts. Once the episode is over, each
    missing chunk counts as one at the lowest bitrate that stalls for its own length.
    """
    count, mean, squares = viewer.requested, viewer.mean_quality, viewer.squared_deviation
    missing = player.n_chunks - viewer.downloaded
    startup_slots = max(min(slot, viewer.start_slot) - viewer.arrival_slot, 0)
    stall_slots = viewer.stall_slots + max(startup_slots - player.free_startup_slots, 0.0)
    if missing and viewer.downloaded:
        stall_slots += max(slot - viewer.dry_slot, 0.0)
    if missing and is_over:
        stall_slots += missing * player.segment_slots
        if count > viewer.downloaded:
            lost = quality_of(player, viewer.screen, viewer.rung)
            count -= 1
            before = mean - (lost - mean) / count if count else 0.0
            mean, squares = before, squares - (lost - before) * (lost - mean)
        gap = quality_of(player, viewer.screen, 0) - mean
        squares += gap * gap * count * missing / player.n_chunks
        count, mean = player.n_chunks, mean + gap * missing / player.n_chunks
    rebuffering = stall_slots / (player.n_chunks * player.segment_slots)
    return (
        count,
        mean,
        max(squares, 0.0) / max(count, 1),
        rebuffering,
        startup_slots * player.slot_s,
    )
