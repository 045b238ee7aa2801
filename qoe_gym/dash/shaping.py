"""The reward of `shaped_reward=True`: the QoE, as a learner with a short horizon needs it.

Waiting is cheaper than in the score. Everything else, such as the buffer's potential, only moves
reward between steps, and adds up to nothing over an episode.
"""

import math
from typing import NamedTuple

import numpy as np

from qoe_gym.dash.session import Record, buffer_s, measures, quality_of
from qoe_gym.kernels.arrays import Floats
from qoe_gym.kernels.jit import kernel
from qoe_gym.mos.streaming import session_qoe

_RESERVE_CHUNKS = 4.0  # the buffer at which a further second protects 1/e as much as the first
_OPENING_CHUNKS = 20.0
_LONGEST_FORECAST_CHUNKS = 2.0  # of a stall: a starved viewer's download would take forever


class Shaping(NamedTuple):
    stall_share: float
    startup_share: float
    reserve: float
    by_chunk: bool  # A step is a chunk, and not a span of the clock.


@kernel
def _potential(viewer: Record, player: Record, slot: int, shaping: Shaping) -> float:
    """What the state is worth, in quality times chunks: mostly the buffer at the next request."""
    buffered = buffer_s(viewer, player, slot) / player.segment_s
    value = 0.0
    if viewer.requested > viewer.downloaded:
        needed = viewer.remaining_bits / max(viewer.average_bps, 1e-9) / player.segment_s
        if viewer.downloaded:
            stalled = min(max(needed - buffered, 0.0), _LONGEST_FORECAST_CHUNKS)
            value -= shaping.stall_share * player.rebuffering_weight * stalled
        buffered = max(buffered - needed, 0.0) + 1.0
    left = player.n_chunks - viewer.requested
    if left == 0 or player.n_rungs == 1:
        return value
    room = player.buffer_s / player.segment_s
    buffered = min(buffered, room - 1.0)
    span = math.log(player.bitrate_bps[player.n_rungs - 1] / player.bitrate_bps[0])
    slope = viewer.screen * player.quality_range / span
    # Charge now for the variance that low first chunks will cause, or climbing would seem dear.
    reach = min(math.log(max(viewer.average_bps / player.bitrate_bps[0], 1.0)), span)
    climb = quality_of(player, viewer.screen, 0) + slope * reach - viewer.mean_quality
    opening = viewer.requested * math.exp(-viewer.requested / _OPENING_CHUNKS)
    value -= player.variance_weight * climb**2 * opening * left / player.n_chunks
    # On a steady link, spending the buffer raises the remaining bitrates by 1 + usable / left. The
    # fuller it is, the likelier a further second is to be lost in a wait for room.
    usable = buffered * (1.0 - 0.5 * buffered / room)
    value += slope * left * math.log1p(usable / left)
    depth = _RESERVE_CHUNKS * left / (left + 4.0 * _RESERVE_CHUNKS)  # The last chunks need none.
    return value - shaping.reserve * slope * depth * math.expm1(-buffered / depth)


@kernel
def _hold_back(viewer: Record, player: Record, slot: int, gain: float) -> float:
    """Update and return the quality that is paid only as the chunks play.

    That is each chunk's worth at the mean of those before it. Paid at the request, it would make a
    discounted agent hurry its good chunks and put off its poor ones.
    """
    unplayed = buffer_s(viewer, player, slot) / player.segment_s
    unplayed += viewer.requested - viewer.downloaded
    new = viewer.requested - viewer.held_requested
    if viewer.held_chunks + new > 0.0:
        owed = viewer.held_back + new * viewer.held_gain
        viewer.held_back = owed * unplayed / (viewer.held_chunks + new)
    viewer.held_chunks, viewer.held_requested, viewer.held_gain = unplayed, viewer.requested, gain
    return viewer.held_back


@kernel
def shape_rewards(
    players: np.ndarray,
    clocks: np.ndarray,
    viewers: np.ndarray,
    shaping: Shaping,
    rewards: Floats,
) -> None:
    """Fill `rewards[cell, user]`, in units that make a discounted return about 1."""
    for cell in range(len(clocks)):
        clock = clocks[cell]
        for user in range(rewards.shape[1]):
            viewer, player = viewers[cell, user], players[user]
            count, quality, variance, rebuffering, startup_s = measures(
                viewer, player, clock.slot, clock.is_over
            )
            gain = quality - quality_of(player, viewer.screen, player.n_rungs // 2)
            earned = session_qoe(
                count * gain, count * variance,
                player.n_chunks * shaping.stall_share * rebuffering,
                player.n_chunks * shaping.startup_share * startup_s,
                player.variance_weight, player.rebuffering_weight, player.startup_weight,
            )  # fmt: skip
            if not clock.is_over:
                earned += _potential(viewer, player, clock.slot, shaping)
            if not (clock.is_over or shaping.by_chunk):
                earned -= _hold_back(viewer, player, clock.slot, gain if count else 0.0)
            earned /= player.unit_quality * (10.0 if shaping.by_chunk else 1.0)
            rewards[cell, user], viewer.shaped_paid = earned - viewer.shaped_paid, earned
