"""One transport block: its MCS, its fate, the outer loop, and HARQ with Chase combining."""

from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.streams import uniform_at
from qoe_gym.nr.air import hear
from qoe_gym.nr.link import (
    COUNT,
    MAX_BACKOFF,
    N_BLOCKS,
    N_MCS,
    block_error_rate,
    effective_sinr,
    level_of,
)
from qoe_gym.nr.queues import deliver
from qoe_gym.nr.state import NOW, ROUND_TRIP, Record

AVERAGE_WEIGHT = 0.02  # of a slot in a user's mean rate


@kernel
def due_process(user: Record, now: int) -> int:
    """The oldest failure of which the cell has heard, or -1."""
    oldest, slot = -1, now - ROUND_TRIP + 1
    for process in range(ROUND_TRIP):
        if user.harq_bits[process] and user.harq_slot[process] < slot:
            oldest, slot = process, user.harq_slot[process]
    return oldest


@kernel
def _fill_process(constants: Record, user: Record, now: int) -> int:
    """Choose the MCS from the late reports and the late feedback, and take bits off the queue."""
    for at in range(ROUND_TRIP):
        if user.feedback_step[at] and user.feedback_slot[at] <= now - ROUND_TRIP:
            backoff = user.backoff * user.feedback_step[at]
            user.backoff = min(max(backoff, 1.0 / MAX_BACKOFF), MAX_BACKOFF)
            user.feedback_step[at] = 0.0
    n_blocks, mcs_sum = COUNT[user.blocks], 0
    for block in range(N_BLOCKS):
        mcs_sum += user.block_mcs[block] * (user.blocks >> block & 1)
    beta = constants.beta[mcs_sum // n_blocks] / user.backoff
    sinr = effective_sinr(user.expected_sinr, user.blocks, beta) * user.backoff
    mcs = constants.mcs[level_of(sinr)]
    bits = min(n_blocks * constants.block_bits[mcs], user.written - user.sent)
    process = 0
    while user.harq_bits[process]:
        process += 1
    user.harq_start[process], user.harq_bits[process] = user.sent, bits
    user.harq_mcs[process], user.harq_n_blocks[process] = mcs, n_blocks
    user.harq_attempts[process], user.harq_sinr[process] = 0, 0.0
    user.sent += bits
    user.n_failed += 1
    user.average_mbps += AVERAGE_WEIGHT * 1e-6 * bits / constants.slot_s
    return process


@kernel
def transmit(constants: Record, network: Record, user: Record, now: int) -> None:
    """Send on `user.blocks`, once every cell has set what it sends in this slot."""
    process = user.retry if user.retry >= 0 else _fill_process(constants, user, now)
    mcs, bits = user.harq_mcs[process], user.harq_bits[process]
    hear(constants, network, user, NOW, now)
    for block in range(N_BLOCKS):
        user.sinr[block] *= network.sending[NOW, user.cell, block]
    part = COUNT[user.blocks] / user.harq_n_blocks[process]  # of the block that is sent again
    user.harq_sinr[process] += part * effective_sinr(user.sinr, user.blocks, constants.beta[mcs])
    error_rate = block_error_rate(user.harq_sinr[process] / constants.threshold[mcs])
    failed = uniform_at(user.error_key, now) < error_rate
    user.harq_attempts[process] += 1
    user.harq_slot[process] = user.last_served = now
    user.step_blocks += COUNT[user.blocks]
    if user.retry < 0:
        user.n_first_attempts += 1
        user.n_first_failures += failed
        # At the table's ends a further step would change nothing now, and mislead later.
        if mcs != (0 if failed else N_MCS - 1):
            at = now % ROUND_TRIP
            user.feedback_slot[at] = now
            user.feedback_step[at] = constants.failure_step if failed else constants.success_step
    if failed and user.harq_attempts[process] <= constants.max_retransmissions:
        return
    user.harq_bits[process] = 0
    user.n_failed -= 1
    if not failed:
        deliver(constants, user, user.harq_start[process], bits, now)
    elif constants.budget[user.service]:
        user.dropped_bits += bits
    else:
        user.sent -= bits  # The layer above sends them again.
