"""Users' slow channels as they move, and handover. No action changes either."""

import cmath
import math

import numpy as np

from qoe_gym.kernels.arrays import Floats
from qoe_gym.kernels.jit import kernel
from qoe_gym.nr.coupling import Terrain, coupling_loss_db, move_user
from qoe_gym.nr.link import EFFICIENCY
from qoe_gym.nr.state import NEVER, Record

_STRIDE_M = 2.0  # The slow channel is worked out again after this far.
_N_LOUD_NEIGHBOURS = 3
_USUAL_LOAD = 0.7  # of the other cells with users, for `mean_sinr`
_TOP_EFFICIENCY = float(EFFICIENCY[-1])
_NEPERS_PER_DB = math.log(10.0) / 10.0


@kernel
def strongest(loss_db: Floats, n_cells: int) -> int:
    best = 0
    for cell in range(n_cells):
        if loss_db[cell] < loss_db[best]:
            best = cell
    return best


@kernel
def survey(constants: Record, network: Record, user: Record, loss_db: Floats) -> None:
    """Set the user's links from its losses, which this spoils.

    All cells with users and the loudest of the others are followed block by block. The rest add
    their mean to the noise.
    """
    n_simulated, load = constants.n_simulated, network.neighbour_load
    rivals = neighbours = 0.0
    user.n_links = 0
    for cell in range(constants.n_all_cells):
        user.snr[cell] = constants.snr_at_no_loss * math.exp(-_NEPERS_PER_DB * loss_db[cell])
        if cell >= n_simulated:
            neighbours += user.snr[cell]
            continue
        loss_db[cell] = math.inf
        if cell != user.cell:
            rivals += user.snr[cell]
            user.link_cell[user.n_links] = cell
            user.n_links += 1
    heard = 1.0 + load * neighbours + _USUAL_LOAD * rivals
    user.mean_sinr, user.rival_share = user.snr[user.cell] / heard, _USUAL_LOAD * rivals / heard
    efficiency = math.log(1.0 + user.mean_sinr / constants.link_gap) / math.log(2.0)
    user.full_rate_bps = constants.symbols_per_s * min(max(efficiency, 1e-3), _TOP_EFFICIENCY)
    for _ in range(min(_N_LOUD_NEIGHBOURS, constants.n_all_cells - n_simulated)):
        loudest = strongest(loss_db, constants.n_all_cells)
        loss_db[loudest], user.link_cell[user.n_links] = math.inf, loudest
        neighbours -= user.snr[loudest]
        user.n_links += 1
    user.noise = 1.0 + load * max(neighbours, 0.0)


@kernel
def walk(
    constants: Record, terrain: Terrain, network: Record, user: Record, ground: Floats, key: int
) -> None:
    """One step's way. A user turns back where a cell without users would take it over."""
    user.unwalked_m += user.speed_mps * constants.slots_per_step * constants.slot_s
    if user.unwalked_m < _STRIDE_M:
        return
    moved, loss_db = ground.copy(), np.empty(constants.n_all_cells)
    move_user(terrain, key, cmath.rect(user.unwalked_m, user.heading), moved)
    coupling_loss_db(terrain, moved, loss_db)
    user.unwalked_m = 0.0
    best, margin_db = strongest(loss_db, constants.n_simulated), constants.handover_margin_db
    if loss_db[strongest(loss_db, constants.n_all_cells)] < loss_db[best] - margin_db:
        user.heading += math.pi
        return
    for index in range(len(ground)):
        ground[index] = moved[index]
    if loss_db[best] < loss_db[user.cell] - margin_db:
        user.cell, user.report = best, -NEVER
        user.quiet_until = network.slot + constants.handover_slots
        user.n_handovers += 1
    survey(constants, network, user, loss_db)
