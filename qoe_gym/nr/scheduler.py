"""One cell's choice of a user for each block of one slot."""

from qoe_gym.kernels.jit import kernel
from qoe_gym.nr.air import ALL_BLOCKS, rate_blocks, read_report
from qoe_gym.nr.harq import due_process
from qoe_gym.nr.link import N_BLOCKS
from qoe_gym.nr.queues import RING
from qoe_gym.nr.rules import EDF, ROUND_ROBIN, delay_factor
from qoe_gym.nr.state import BLOCKS_PER_SUBBAND, NOW, Record, Records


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
    best, best_sinr = -1, -1.0
    for block in range(N_BLOCKS):
        if blocks >> block & 1 and user.expected_sinr[block] > best_sinr:
            best, best_sinr = block, user.expected_sinr[block]
    return best


@kernel
def reserve(constants: Record, cell: Record, users: Records, now: int) -> int:
    """Give each retransmission as many blocks as its first attempt had. Returns the free ones."""
    free, n_free = ALL_BLOCKS, N_BLOCKS
    for index in range(cell.n_waiting):
        user = users[cell.waiting[index]]
        if user.rated_slot < cell.power_slot:
            rate_blocks(constants, cell, user, _ignores_rate(constants, cell, user))
            user.rated_slot = now
        if user.retry >= 0 and user.harq_n_blocks[user.retry] <= n_free:
            for _ in range(user.harq_n_blocks[user.retry]):
                bit = 1 << _best_block(user, free)
                user.blocks, free, n_free = user.blocks | bit, free ^ bit, n_free - 1
    return free


@kernel
def _take(user: Record, won: int) -> int:
    """Keep the best of the blocks that the queue needs, and return the others."""
    bits = 0.0
    for block in range(N_BLOCKS):
        bits += user.block_bits[block] * (won >> block & 1)
    if bits <= user.wanted:
        user.blocks |= won
        user.wanted -= int(bits)
        return 0
    while user.wanted > 0 and won:
        block = _best_block(user, won)
        user.blocks, won = user.blocks | 1 << block, won ^ 1 << block
        user.wanted -= int(user.block_bits[block])
    return won


@kernel
def allocate(network: Record, cell: Record, users: Records, free: int) -> None:
    """Each block goes to the largest metric. What a short queue gives back is offered again."""
    best, winner, used = cell.best, cell.winner, ALL_BLOCKS ^ free
    while free:
        for block in range(N_BLOCKS):
            best[block], winner[block] = 0.0, -1
        for index in range(cell.n_waiting):
            user = users[cell.waiting[index]]
            if user.wanted > 0:
                factor = user.factor
                for block in range(N_BLOCKS):
                    metric, leader = factor * user.block_value[block], best[block]
                    winner[block] += (index - winner[block]) * (metric > leader)
                    best[block] = max(metric, leader)
        offered, free = free, 0
        for first in range(N_BLOCKS):
            if offered >> first & 1 and winner[first] >= 0:
                won = 0
                for block in range(N_BLOCKS):
                    won |= (winner[block] == winner[first]) << block
                won &= offered
                offered ^= won
                returned = _take(users[cell.waiting[winner[first]]], won)
                free, used = free | returned, used | won ^ returned
    for block in range(N_BLOCKS):
        is_used = used >> block & 1
        network.sending[NOW, cell.index, block] = is_used * cell.power[block // BLOCKS_PER_SUBBAND]
        cell.step_blocks += is_used
