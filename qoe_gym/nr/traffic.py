"""What the five services put into their queues, and when.

Requests for pages, arrivals of files and changes between talk and silence are the ticks of a
Poisson process. It has no memory, so it is drawn anew in each step, and a fork has no future to
forget. Sizes are drawn by the packet's number, so every policy meets the same pages.
"""

import math

from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.streams import normal_at, subkey, uniform_at
from qoe_gym.nr.queues import RING, enqueue, expire
from qoe_gym.nr.state import FILE, GAMING, NEVER, VIDEO, VOICE, WEB, Record
from qoe_gym.nr.video import next_chunk_bits

MEDIAN_PAGE_BITS, _PAGE_SPREAD = 8 * 2_164_000.0, 1.06
_TALK_BITS, _TALK_PERIOD_S, _SILENCE_BITS, _SILENCE_PERIOD_S = 8 * 40, 0.02, 8 * 15, 0.16
VOICE_PACKETS_PER_S = 0.5 / _TALK_PERIOD_S + 0.5 / _SILENCE_PERIOD_S
FRAME_RATE = 60.0
_FRAME_SPREAD, _FRAME_CUT, _JITTER_S, _JITTER_CUT_S = 0.105, 0.5, 0.002, 0.004
# No request is made so near a session's end that its wait could not be told.
_LAST_REQUEST_S, _LAST_REQUEST_SHARE = 1.0, 0.25
_SIZES, _JITTERS, _TICKS, _OPENING = range(4)


@kernel
def _cut_normal(key: int, limit: float) -> float:
    draw, value = 0, math.inf
    while abs(value) > limit:
        draw, value = draw + 1, normal_at(key, draw)
    return value


@kernel
def _request(constants: Record, user: Record, now: int) -> None:
    bits = constants.file_bits
    if user.service == WEB:
        spread = _PAGE_SPREAD * normal_at(subkey(user.key, _SIZES), user.n_packets)
        bits = int(MEDIAN_PAGE_BITS * math.exp(spread))
    enqueue(user, bits, now)


@kernel
def _time_next_frame(constants: Record, user: Record) -> None:
    key = subkey(subkey(user.key, _JITTERS), user.n_packets)
    jitter_s = _JITTER_S * _cut_normal(key, _JITTER_CUT_S / _JITTER_S)
    user.next_packet = (
        user.first_frame + (user.n_packets / FRAME_RATE + jitter_s) / constants.slot_s
    )


@kernel
def open_session(constants: Record, user: Record, now: int, n_slots: int) -> None:
    user.is_active = user.has_come = 1
    user.start_slot, user.end_slot, user.next_packet = now, now + n_slots, NEVER
    closing = min(_LAST_REQUEST_S / constants.slot_s, _LAST_REQUEST_SHARE * n_slots)
    user.last_request_slot = user.end_slot - int(closing)
    key = subkey(user.key, _OPENING)
    if user.service == VOICE:
        user.is_talking = uniform_at(key, 0) < 0.5
        user.next_packet = now + uniform_at(key, 1) * _TALK_PERIOD_S / constants.slot_s
    elif user.service == GAMING:
        phase_s = _JITTER_CUT_S + uniform_at(key, 1) / FRAME_RATE
        user.first_frame = now + phase_s / constants.slot_s
        _time_next_frame(constants, user)
    elif user.service == VIDEO:
        user.player_slot, user.n_stalls = now, 1  # The start-up is the first stall.
        enqueue(user, next_chunk_bits(constants, user, now), now)
    else:
        _request(constants, user, now)


@kernel
def draw_tick(constants: Record, user: Record, after: float, step_start: int) -> None:
    uniform = uniform_at(subkey(subkey(user.key, _TICKS), step_start), user.n_ticks)
    user.n_ticks += 1
    user.next_tick = after - math.log(uniform) / constants.ticks_per_slot[user.service]


@kernel
def run_events(constants: Record, user: Record, now: int, step_start: int) -> None:
    """All that falls into the slot `now` is there at its start."""
    service, budget = user.service, constants.budget[user.service]
    while user.next_tick < now + 1:
        if service == VOICE:
            user.is_talking = 1 - user.is_talking
            if user.is_talking:
                user.next_packet = min(user.next_packet, now + _TALK_PERIOD_S / constants.slot_s)
        elif now < user.last_request_slot and (service == FILE or user.head == user.tail):
            _request(constants, user, now)
        draw_tick(constants, user, user.next_tick, step_start)
    if user.next_packet < now + 1:
        if service == VOICE:
            period_s = _TALK_PERIOD_S if user.is_talking else _SILENCE_PERIOD_S
            enqueue(user, _TALK_BITS if user.is_talking else _SILENCE_BITS, now)
            user.next_packet += period_s / constants.slot_s
        elif service == GAMING:
            key = subkey(subkey(user.key, _SIZES), user.n_packets)
            factor = 1.0 + _FRAME_SPREAD * _cut_normal(key, _FRAME_CUT / _FRAME_SPREAD)
            enqueue(user, int(factor * constants.gaming_bps / FRAME_RATE), now)
            _time_next_frame(constants, user)
        else:
            enqueue(user, next_chunk_bits(constants, user, now), now)
            user.next_packet = NEVER
    user.next_event = int(min(user.next_tick, user.next_packet))
    if budget:
        expire(user, budget, now)
        if user.head < user.tail:
            user.next_event = min(user.next_event, user.packet_slot[user.head & RING] + budget)
