"""One cell's choice of a user for each block of one slot."""

import numpy as np

from qoe_gym.kernels.jit import kernel
from qoe_gym.nr.air import ALL_BLOCKS, rate_blocks, read_report
from qoe_gym.nr.harq import due_process
from qoe_gym.nr.link import COUNT, MEMBERS, N_BLOCKS
from qoe_gym.nr.queues import RING
from qoe_gym.nr.rules import EDF, ROUND_ROBIN, delay_factor
from qoe_gym.nr.state import BLOCKS_PER_SUBBAND, N_SUBBANDS, NOW, Record, Records
from qoe_gym.options.config import MAX_USERS

_NAME = 2 ** (MAX_USERS - 1).bit_length() - 1
_SUBBAND, _LEAST_POWER = 2**BLOCKS_PER_SUBBAND - 1, 0.01


@kernel
def _ignores_rate(constants: Record, cell: Record, user: Record) -> bool:
    rule = cell.rule[user.service]
    return rule == ROUND_ROBIN or (rule == EDF and constants.budget[user.service] > 0)


@kernel
def weigh(constants: Record, network: Record, cell: Record, users: Records, now: int) -> None:
    """Each waiting user's report, its factor, and the bits that it wants."""
    n_urgent, used_sum, wait_sum = 0, 0.0, 0.0
    for index in range(cell.n_waiting):
        user = users[cell.waiting[index]]
        if constants.budget[user.service]:
            wait = now + 1 - user.packet_slot[user.head & RING]
            used_sum += wait / constants.budget[user.service]
            n_urgent, wait_sum = n_urgent + 1, wait_sum + wait
    for index in range(cell.n_waiting):
        user = users[cell.waiting[index]]
        read_report(constants, network, user)
        service, budget = user.service, constants.budget[user.service]
        rule, fairness = cell.rule[service], cell.fairness[service]
        factor = user.weight * cell.weight[service]
        if rule == ROUND_ROBIN:
            factor *= now - user.last_served
        elif not _ignores_rate(constants, cell, user):
            divisor = user.average_mbps if fairness == 1.0 else user.average_mbps**fairness
            factor *= 1e-6 / (constants.slot_s * divisor)
        if budget:
            wait = now + 1 - user.packet_slot[user.head & RING]
            factor *= delay_factor(
                rule, cell.urgency[service], wait / budget, (budget + 1 - wait) * constants.slot_s,
                used_sum / n_urgent, wait_sum * constants.slot_s / n_urgent,
            )  # fmt: skip
        user.factor, user.blocks = factor, 0
        user.retry = due_process(user, now) if user.n_failed else -1
        user.wanted = user.written - user.sent if user.retry < 0 else 0


@kernel
def _best_block(user: Record, blocks: int) -> int:
    """Of equally good blocks, the last. Bits of positive floats sort as the floats do."""
    best = 0
    for block in range(N_BLOCKS):
        rank = int(np.float32(user.expected_sinr[block]).view(np.int32) << 4 | block)
        best = max(best, (rank + 1) * (blocks >> block & 1))
    return (best - 1) & 15


@kernel
def reserve(constants: Record, cell: Record, users: Records, now: int) -> int:
    """Give each retransmission as many blocks as its first attempt had. Returns the free ones.

    None goes on a sub-band with next to no power, and one that needs more takes all the others.
    """
    free, live = ALL_BLOCKS, 0
    for band in range(N_SUBBANDS):
        live |= (cell.power[band] > _LEAST_POWER) * _SUBBAND << band * BLOCKS_PER_SUBBAND
    for index in range(cell.n_waiting):
        user = users[cell.waiting[index]]
        if user.rated_slot < cell.power_slot:
            rate_blocks(constants, cell, user, _ignores_rate(constants, cell, user))
            user.rated_slot = now
        needed = min(user.harq_n_blocks[user.retry], COUNT[live]) if user.retry >= 0 else 0
        if needed <= COUNT[free & live]:
            for _ in range(needed):
                bit = 1 << _best_block(user, free & live)
                user.blocks, free = user.blocks | bit, free ^ bit
    return free


@kernel
def _take(user: Record, won: int) -> int:
    """Keep the best of the blocks that the queue needs, and return the others."""
    bits = 0
    for block in range(N_BLOCKS):
        bits += user.block_bits[block] * (won >> block & 1)
    if bits <= user.wanted:
        user.blocks |= won
        user.wanted -= bits
        return 0
    while user.wanted > 0 and won:
        block = _best_block(user, won)
        user.blocks, won = user.blocks | 1 << block, won ^ 1 << block
        user.wanted -= user.block_bits[block]
    return won


@kernel
def allocate(network: Record, cell: Record, users: Records, free: int) -> None:
    """Each block goes to the largest metric. What a short queue gives back is offered again."""
    best, used = cell.best, ALL_BLOCKS ^ free
    while free:
        for block in range(N_BLOCKS):
            best[block] = 0
        for index in range(cell.n_waiting):
            user = users[cell.waiting[index]]
            factor = user.factor * (user.wanted > 0)
            for block in range(N_BLOCKS):  # The metric's last bits name its user.
                metric = np.float64(factor * user.block_value[block]).view(np.int64)
                best[block] = max(best[block], metric & ~_NAME | index)
        offered = 0
        for block in range(N_BLOCKS):
            offered |= (best[block] > _NAME) << block
        offered, free = offered & free, 0
        while offered:
            winner, won = best[MEMBERS[offered, 0]] & _NAME, 0
            for block in range(N_BLOCKS):
                won |= (best[block] & _NAME == winner) << block
            won &= offered
            returned = _take(users[cell.waiting[winner]], won)
            offered, free, used = offered ^ won, free | returned, used | won ^ returned
    for block in range(N_BLOCKS):
        is_used = used >> block & 1
        network.sending[NOW, cell.index, block] = is_used * cell.power[block // BLOCKS_PER_SUBBAND]
        cell.step_blocks += is_used
