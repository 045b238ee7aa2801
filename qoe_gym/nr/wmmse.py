"""Powers for one slot's weighted sum rate, by WMMSE (Shi, Razaviyayn, Luo and He).

Each cell speaks for the user with the largest metric on each sub-band. Gains are the users' slow
measurements of each cell, as a base station has them. Each slot goes on from the last one's powers.
"""

import math

from qoe_gym.kernels.jit import kernel
from qoe_gym.nr.state import BLOCKS_PER_SUBBAND, N_SUBBANDS, Record, Records

_ITERATIONS, _NEWTON_STEPS = 4, 6
_LEAST_START = 0.05  # A power of 0 would never rise again.
_NOISE, _PULL, _COST, _HARM = range(4)


@kernel
def _choose_users(constants: Record, network: Record, cell: Record, users: Records) -> None:
    for band in range(N_SUBBANDS):
        cell.lead_user[band], best = -1, 0.0
        for index in range(cell.n_waiting):
            user, sinr = users[cell.waiting[index]], 0.0
            for block in range(BLOCKS_PER_SUBBAND):
                sinr += user.unit_sinr[band * BLOCKS_PER_SUBBAND + block] / BLOCKS_PER_SUBBAND
            # A queue that one block empties does not speak for a sub-band.
            is_long = user.written - user.sent > constants.block_bits[0] * BLOCKS_PER_SUBBAND
            metric = user.factor * math.log(1.0 + sinr / constants.link_gap) * is_long
            if metric > best:
                cell.lead_user[band], best = cell.waiting[index], metric
        if cell.lead_user[band] < 0:
            cell.power[band] = 1.0
            continue
        user = users[cell.lead_user[band]]
        cell.power[band], cell.wmmse[_NOISE, band] = max(cell.power[band], _LEAST_START), user.noise
        for link in range(constants.n_simulated - 1, user.n_links):
            cell.wmmse[_NOISE, band] += network.neighbour_load * user.snr[user.link_cell[link]]


@kernel
def _spend(cell: Record) -> None:
    """Power = (pull / (cost + price))², at the least price that keeps within the cell's budget."""
    price = 0.0
    for _ in range(_NEWTON_STEPS):
        total = slope = 0.0
        for band in range(N_SUBBANDS):
            cost = cell.wmmse[_COST, band] + price + 1e-100
            amplitude = cell.wmmse[_PULL, band] / cost
            cell.power[band] = amplitude * amplitude
            total, slope = total + cell.power[band], slope + cell.power[band] / cost
        if total <= N_SUBBANDS * 1.001:
            break
        price += total / slope * (math.sqrt(total / N_SUBBANDS) - 1.0)
    for band in range(N_SUBBANDS):
        cell.power[band] /= max(total / N_SUBBANDS, 1.0)


@kernel
def improve_powers(cells: Records, users: Records, link_gap: float) -> None:
    """One round of the receivers, the weights and the powers."""
    for band in range(N_SUBBANDS):
        for own in range(len(cells)):
            cell = cells[own]
            cell.wmmse[_PULL, band] = cell.wmmse[_HARM, band] = cell.wmmse[_COST, band] = 0.0
            if cell.lead_user[band] < 0:
                continue
            user, rest = users[cell.lead_user[band]], cell.wmmse[_NOISE, band]
            for other in range(len(cells)):
                if other != own and cells[other].lead_user[band] >= 0:
                    rest += user.snr[other] * cells[other].power[band]
            gain = user.snr[own] / link_gap
            signal = gain * cell.power[band]
            cell.wmmse[_PULL, band] = user.factor * gain * math.sqrt(cell.power[band]) / rest
            cell.wmmse[_HARM, band] = user.factor * signal / (rest * (rest + signal))
            cell.wmmse[_COST, band] = cell.wmmse[_HARM, band] * gain
        for own in range(len(cells)):
            if cells[own].lead_user[band] >= 0:
                user, harm = users[cells[own].lead_user[band]], cells[own].wmmse[_HARM, band]
                for other in range(len(cells)):
                    cells[other].wmmse[_COST, band] += harm * user.snr[other] * (other != own)
    for own in range(len(cells)):
        if cells[own].lead_user[0] >= 0:
            _spend(cells[own])


@kernel
def set_powers(
    constants: Record, network: Record, cells: Records, users: Records, now: int
) -> None:
    for index in range(len(cells)):
        _choose_users(constants, network, cells[index], users)
        cells[index].power_slot = now
    for _ in range(_ITERATIONS):
        improve_powers(cells, users, constants.link_gap)
