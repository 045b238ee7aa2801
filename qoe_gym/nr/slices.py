"""Services as slices, each with a guaranteed share of the blocks. The rest is open to all.

A slice with something to send earns credit at its share, and pays for each block. The credit
raises its users' metrics until it has its share, so each still gets the blocks that suit it.
"""

import math

from qoe_gym.kernels.jit import kernel
from qoe_gym.nr.link import COUNT, N_BLOCKS
from qoe_gym.nr.state import N_SERVICES, Record, Records

_BLOCKS_PER_NEPER, _MAX_CREDIT = 6.0, 180.0


@kernel
def share_by_queues(cell: Record, users: Records) -> None:
    """In bits, which `earn_credit` scales down to the whole band."""
    for service in range(N_SERVICES):
        cell.share[service] = 1.0  # a bit, so that a retransmission alone has a share
    for index in range(cell.n_waiting):
        user = users[cell.waiting[index]]
        cell.share[user.service] += user.written - user.sent


@kernel
def earn_credit(cell: Record, users: Records) -> None:
    """Busy slices' shares are scaled down if they exceed 1. An idle one saves nothing up."""
    busy, total = 0, 0.0
    for index in range(cell.n_waiting):
        busy |= 1 << users[cell.waiting[index]].service
    for service in range(N_SERVICES):
        total += cell.share[service] * (busy >> service & 1)
    for service in range(N_SERVICES):
        credit = min(max(cell.credit[service], 0.0), _MAX_CREDIT)
        credit += N_BLOCKS * cell.share[service] / max(total, 1.0)
        cell.credit[service] = credit * (busy >> service & 1)
    for index in range(cell.n_waiting):
        user = users[cell.waiting[index]]
        if cell.credit[user.service] > 0.0:
            user.factor *= math.exp(cell.credit[user.service] / _BLOCKS_PER_NEPER)


@kernel
def pay_for_blocks(cell: Record, users: Records) -> None:
    for index in range(cell.n_waiting):
        user = users[cell.waiting[index]]
        cell.credit[user.service] -= COUNT[user.blocks]
