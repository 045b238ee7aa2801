"""A viewer's player. Its clock is brought up to date only when something happens."""

import math

from qoe_gym.kernels.jit import kernel
from qoe_gym.mos.video import remembered_s
from qoe_gym.nr.state import N_CHUNKS, Record
from qoe_gym.streaming.clients import bba, bola, highest_within

_BBA, _BOLA = 0, 1  # in `constants.CLIENTS`
_BOLA_GAMMA_P, _SAFETY = 5.0, 0.9


@kernel
def play_until(constants: Record, user: Record, slot: int) -> None:
    passed_s = (slot - user.player_slot) * constants.slot_s
    played_s = min(passed_s, user.buffer_s)
    user.player_slot = slot
    user.buffer_s -= played_s
    user.played_s += played_s
    stalled_s = passed_s - played_s
    if stalled_s > 1e-9 and user.is_playing:
        user.is_playing, user.last_stall_s = 0, user.played_s
        user.n_stalls += 1
    user.stalled_s += stalled_s
    user.fresh_s = remembered_s(user.fresh_s, played_s) + stalled_s


@kernel
def next_chunk_bits(constants: Record, user: Record, now: int) -> int:
    """Let the client choose a rung. The first chunk has the lowest."""
    play_until(constants, user, now)
    segment_s = constants.segment_s
    if user.n_done == 0:
        user.rung = 0
    elif constants.client == _BBA:
        last_bps, cushion_s = constants.bitrate_bps[user.rung], constants.buffer_s - 2.5 * segment_s
        user.rung = bba(constants, user.buffer_s, last_bps, segment_s, cushion_s)
    elif constants.client == _BOLA:
        user.rung = bola(constants, user.buffer_s, _BOLA_GAMMA_P)
    else:
        user.rung = highest_within(constants, _SAFETY * user.throughput_bps)
    return int(constants.bitrate_bps[user.rung] * segment_s)


@kernel
def receive_chunk(constants: Record, user: Record, bits: int, delay: int, slot: int) -> None:
    """The next request follows as soon as the buffer has room, unless the session is covered."""
    play_until(constants, user, slot)
    user.is_playing = 1
    user.buffer_s += constants.segment_s
    user.chunk_rung[user.n_done & (N_CHUNKS - 1)] = user.rung
    user.picture_sum += constants.quality[user.rung] * constants.segment_s
    rate_bps = bits / (delay * constants.slot_s)
    former_bps = user.throughput_bps if user.n_done else rate_bps
    user.throughput_bps = 2.0 / (1.0 / former_bps + 1.0 / rate_bps)
    if user.buffer_s < (user.end_slot - slot) * constants.slot_s:
        excess_s = max(user.buffer_s + constants.segment_s - constants.buffer_s, 0.0)
        user.next_packet = slot + math.ceil(excess_s / constants.slot_s)
        user.next_event = min(user.next_event, int(user.next_packet))


@kernel
def picture_played(constants: Record, user: Record, ahead_s: float) -> float:
    """The pictures' MOS times their seconds, up to `ahead_s` into the buffer."""
    total, unplayed_s, chunk = user.picture_sum, user.buffer_s - ahead_s, user.n_done
    while unplayed_s > 1e-9:
        chunk -= 1
        quality = constants.quality[user.chunk_rung[chunk & (N_CHUNKS - 1)]]
        total -= quality * min(unplayed_s, constants.segment_s)
        unplayed_s -= constants.segment_s
    return total
