"""A user's queue: packets as ranges of one stream of bits.

A packet is a page, a file, a chunk, a frame or a piece of speech. The stream is written up to
`written` and has been sent once up to `sent`. Packets complete in order.
"""

from qoe_gym.kernels.jit import kernel
from qoe_gym.mos.waiting import waiting_mos
from qoe_gym.nr.state import N_PACKETS, ROUND_TRIP, VIDEO, Record
from qoe_gym.nr.video import receive_chunk

RING = N_PACKETS - 1


@kernel
def enqueue(user: Record, bits: int, now: int) -> None:
    user.offered_bits += bits
    user.n_packets += 1
    if user.tail - user.head == N_PACKETS:
        user.dropped_bits += bits
        user.n_lost += 1
        return
    user.written += bits
    at = user.tail & RING
    user.packet_end[at], user.packet_slot[at] = user.written, now
    user.packet_bits[at] = user.packet_missing[at] = bits
    user.tail += 1


@kernel
def deliver(constants: Record, user: Record, start: int, bits: int, now: int) -> None:
    """The range from `start` has been decoded by the end of the slot `now`."""
    if constants.budget[user.service] == 0:
        start = user.delivered_bits  # Nothing is lost, so bits may stand in for each other.
    user.delivered_bits += bits
    user.step_bits += bits
    for packet in range(user.head, user.tail):
        at = packet & RING
        end = user.packet_end[at]
        overlap = min(end, start + bits) - max(end - user.packet_bits[at], start)
        user.packet_missing[at] -= max(overlap, 0)
        if end >= start + bits:
            break
    while user.head < user.tail and user.packet_missing[user.head & RING] == 0:
        at = user.head & RING
        delay = now + 1 - user.packet_slot[at]
        user.delay_sum += delay
        if user.service == VIDEO:
            receive_chunk(constants, user, user.packet_bits[at], delay, now + 1)
        elif constants.budget[user.service] == 0:
            user.mos_sum += waiting_mos(
                delay * constants.slot_s, constants.mos_at_one_second, constants.mos_per_log_wait
            )
        user.n_done += 1
        user.head += 1


@kernel
def drop_up_to(user: Record, end: int) -> None:
    """Give up the unsent bits and the retransmissions that lie wholly before `end`."""
    user.dropped_bits += max(end - user.sent, 0)
    user.sent = max(user.sent, end)
    for process in range(ROUND_TRIP):
        bits = user.harq_bits[process]
        if bits and user.harq_start[process] + bits <= end:
            user.dropped_bits += bits
            user.harq_bits[process] = 0
            user.n_failed -= 1


@kernel
def expire(user: Record, budget: int, now: int) -> None:
    """Drop the packets that would be late, and release any whole ones that waited behind them."""
    while user.head < user.tail:
        at = user.head & RING
        age = now - user.packet_slot[at]
        if user.packet_missing[at] == 0:
            user.n_done += 1
            user.delay_sum += age
        elif age >= budget:
            user.n_lost += 1
            drop_up_to(user, user.packet_end[at])
        else:
            return
        user.head += 1
