"""What the agent sees: a block for each user, or for each slice, and then the cells' loads."""

import math

import numpy as np

from qoe_gym.kernels.arrays import Floats32
from qoe_gym.kernels.jit import kernel
from qoe_gym.nr.link import N_BLOCKS
from qoe_gym.nr.queues import RING
from qoe_gym.nr.state import GAMING, N_SERVICES, SERVICES, VIDEO, Record, Records
from qoe_gym.simulation.layout import Layout, numbered

_OWN = (
    *("rate", "backlog", "wait", "block_share", "forecast", "lost", "buffer", "n_done"),
    "time_left",
)
USER_FEATURES = ("active", *SERVICES, *_OWN)
NETWORK_FEATURES = ("cell", "rival_share", "cell_waiting", "cell_gaming")
SLICE_FEATURES = (*SERVICES, *_OWN, "n_active", "n_waiting", "best_rate", "worst_rate")
CELL_FEATURES = ("busy", "waiting", "gaming_load")
ACTIVE, FIRST_SERVICE, _FIRST_OWN = 0, 1, 1 + N_SERVICES
_RATE, _BACKLOG, _WAIT, _BLOCK_SHARE, _FORECAST, _LOST, _BUFFER, _N_DONE, _TIME_LEFT = range(
    _FIRST_OWN, len(USER_FEATURES)
)
_N_USER_FEATURES, _N_CELL_FEATURES = len(USER_FEATURES), len(CELL_FEATURES)
_LEAST_RATE_SHARE = 0.02  # of a bit for each symbol


def user_layout(n_users: int, n_cells: int) -> Layout:
    if n_cells == 1:
        return Layout(n_users, USER_FEATURES, [*CELL_FEATURES, "progress"])
    by_cell = zip(*(numbered(name, n_cells) for name in CELL_FEATURES), strict=True)
    shared = [name for names in by_cell for name in names]
    return Layout(n_users, USER_FEATURES + NETWORK_FEATURES, [*shared, "progress"])


def slice_layout() -> Layout:
    return Layout(N_SERVICES, SLICE_FEATURES, [*CELL_FEATURES, "progress"])


@kernel
def _squashed(value: float) -> float:
    return min(0.5 * math.log(1.0 + value), 5.0)


@kernel
def rate_feature(constants: Record, rate_bps: float) -> float:
    return 0.5 * math.log(rate_bps / (2.0 * constants.symbols_per_s))


@kernel
def _describe(constants: Record, user: Record, now: int, rate_bps: float, block: Floats32) -> None:
    block[ACTIVE] = block[FIRST_SERVICE + user.service] = 1.0
    block[_RATE] = rate_feature(constants, rate_bps)
    block[_BACKLOG] = _squashed(20.0 * (user.written - user.sent) / rate_bps)
    if user.head < user.tail:
        block[_WAIT] = _squashed(
            5.0 * (now - user.packet_slot[user.head & RING]) * constants.slot_s
        )
    block[_BLOCK_SHARE] = 2.0 * user.step_blocks / (N_BLOCKS * constants.slots_per_step)
    block[_FORECAST] = 0.5 * (user.shown_forecast - 3.0)
    block[_LOST] = _squashed(100.0 * user.n_lost / (user.n_lost + user.n_done + 10))
    if user.service == VIDEO:
        block[_BUFFER] = user.buffer_s / constants.buffer_s
    elif constants.budget[user.service] == 0:
        block[_N_DONE] = _squashed(float(user.n_done))
    block[_TIME_LEFT] = _squashed((user.end_slot - now) * constants.slot_s)


@kernel
def observe_users(
    all_constants: Records, networks: Records, cells: Records, users: Records, out: Floats32
) -> None:
    """`out` comes as zeros, which is the block of a user who has no session now."""
    constants, n_users, n_cells = all_constants[0], users.shape[1], cells.shape[1]
    width = (out.shape[1] - 1 - _N_CELL_FEATURES * n_cells) // n_users
    for row in range(len(networks)):
        now, shared = networks[row].slot, out[row, n_users * width :]
        for index in range(n_users):
            user = users[row, index]
            if user.is_active:
                rate_bps = max(user.reported_bps, _LEAST_RATE_SHARE * constants.symbols_per_s)
                _describe(constants, user, now, rate_bps, out[row, index * width :])
                if user.service == GAMING:
                    shared[_N_CELL_FEATURES * user.cell + 2] += min(
                        constants.gaming_bps / rate_bps, 1
                    )
                elif constants.budget[user.service] == 0:
                    shared[_N_CELL_FEATURES * user.cell + 1] += user.head < user.tail
        for index in range(n_cells):
            at = _N_CELL_FEATURES * index
            shared[at] = cells[row, index].step_blocks / (N_BLOCKS * constants.slots_per_step)
            shared[at + 1] = _squashed(float(shared[at + 1]))
            shared[at + 2] = _squashed(2.0 * shared[at + 2])
        shared[-1] = now / (constants.episode_length * constants.slots_per_step)
        for index in range(n_users if n_cells > 1 else 0):
            user, at = users[row, index], index * width + _N_USER_FEATURES
            if user.is_active:
                out[row, at] = 2.0 * user.cell / (n_cells - 1) - 1.0
                out[row, at + 1] = user.rival_share
                out[row, at + 2] = shared[_N_CELL_FEATURES * user.cell + 1]
                out[row, at + 3] = shared[_N_CELL_FEATURES * user.cell + 2]


@kernel
def pool_slices(blocks: Floats32, out: Floats32) -> None:
    """`out[row, slice]`, which comes as zeros, from the users' `blocks`.

    Means are over the slice's users who wait, or for want of any over all of them.
    """
    n_own = _N_USER_FEATURES - 1
    for row in range(len(blocks)):
        for service in range(N_SERVICES):
            pooled, n_active, n_waiting, best, worst = out[row, service], 0, 0, -np.inf, np.inf
            for block in blocks[row]:
                if block[FIRST_SERVICE + service] > 0:
                    n_active, n_waiting = n_active + 1, n_waiting + (block[_BACKLOG] > 0)
            waiting_only = n_waiting > 0 and service != GAMING
            for block in blocks[row]:
                if block[FIRST_SERVICE + service] > 0:
                    pooled[_BLOCK_SHARE - 1] += block[_BLOCK_SHARE]
                    if block[_BACKLOG] > 0 or not waiting_only:
                        best, worst = max(best, block[_RATE]), min(worst, block[_RATE])
                        for at in range(_FIRST_OWN, _N_USER_FEATURES):
                            if at != _BLOCK_SHARE:
                                pooled[at - 1] += block[at] / (
                                    n_waiting if waiting_only else n_active
                                )
            pooled[service] = 1.0
            if n_active:
                pooled[n_own], pooled[n_own + 1] = (
                    _squashed(1.0 * n_active),
                    _squashed(1.0 * n_waiting),
                )
                pooled[n_own + 2], pooled[n_own + 3] = best, worst
