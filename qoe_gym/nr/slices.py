"""Services as slices, each with a share of the blocks. What one leaves unused goes to the others.

A slice earns credit at its share and pays for each block. The credit scales its users' metrics,
so busy slices get their shares in the long run, and each still gets the blocks that suit it.
"""

import math

from qoe_gym.kernels.jit import kernel
from qoe_gym.nr.link import N_BLOCKS
from qoe_gym.nr.state import N_SERVICES, Record, Records

_BLOCKS_PER_NEPER, _MAX_CREDIT = 12.0, 240.0


@kernel
def share_by_queues(cell: Record, users: Records) -> None:
    for service in range(N_SERVICES):
        cell.share[service] = 1.0  # a bit, so that a retransmission alone has a share
    for index in range(cell.n_waiting):
        user = users[cell.waiting[index]]
        cell.share[user.service] += user.written - user.sent


@kernel
def scale_by_credit(cell: Record, users: Records) -> None:
    """Afterwards, `by_service` is above 0 for the slices that compete in this slot."""
    top = cell.by_service
    for service in range(N_SERVICES):
        top[service] = 0.0
    for index in range(cell.n_waiting):
        user = users[cell.waiting[index]]
        if user.wanted > 0:
            for block in range(N_BLOCKS):
                top[user.service] = max(top[user.service], user.factor * user.block_value[block])
    for service in range(N_SERVICES):
        if top[service] > 0.0:
            priority = cell.share[service] * math.exp(cell.credit[service] / _BLOCKS_PER_NEPER)
            top[service] = priority / top[service]
    for index in range(cell.n_waiting):
        user = users[cell.waiting[index]]
        user.factor *= top[user.service]


@kernel
def settle_credit(cell: Record, users: Records) -> None:
    """A slice with nothing to send saves nothing up."""
    competing = cell.by_service
    for index in range(cell.n_waiting):
        user = users[cell.waiting[index]]
        for block in range(N_BLOCKS if user.blocks else 0):
            cell.credit[user.service] -= user.blocks >> block & 1
        if user.retry >= 0:
            competing[user.service] = 1.0
    shares = owed = 0.0
    for service in range(N_SERVICES):
        if competing[service] > 0.0:
            shares, owed = shares + cell.share[service], owed - cell.credit[service]
    for service in range(N_SERVICES):
        credit = 0.0
        if competing[service] > 0.0:
            credit = cell.credit[service] + owed * cell.share[service] / shares
        cell.credit[service] = min(max(credit, -_MAX_CREDIT), _MAX_CREDIT)
