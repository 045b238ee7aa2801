"""Powers for one slot's weighted sum rate, by WMMSE (Shi, Razaviyayn, Luo and He).

Each cell speaks for the user with the largest metric on each sub-band. Gains are the users' slow
measurements of each cell, as a base station has them. Each slot starts from soft reuse.
A signal counts as its own faint interferer, because no MCS uses an SINR beyond the highest's.
"""

import math

from qoe_gym.kernels.jit import kernel
from qoe_gym.nr.link import EFFICIENCY, N_BLOCKS
from qoe_gym.nr.state import BLOCKS_PER_SUBBAND, N_REPORTS, N_SUBBANDS, Record, Records

_NEWTON_STEPS = 6
SELF_INTERFERENCE = 2.0 ** -float(EFFICIENCY[-1] + 1)
_OWN_START, _OTHER_START = 1.2, 0.9  # From even powers, equal sub-bands would stay equal.
_NOISE, _PULL, _COST, _HARM = range(4)


@kernel
def _choose_users(constants: Record, network: Record, cell: Record, users: Records) -> None:
    for band in range(N_SUBBANDS):
        cell.lead_user[band], best = -1, 0.0
        for index in range(cell.n_waiting):
            user, sinr = users[cell.waiting[index]], 0.0
            for block in range(BLOCKS_PER_SUBBAND):
                sinr += user.unit_sinr[band * BLOCKS_PER_SUBBAND + block] / BLOCKS_PER_SUBBAND
            # A queue as short as a voice packet does not speak for a sub-band.
            is_long = user.written - user.sent > constants.block_bits[0] * BLOCKS_PER_SUBBAND
            metric = user.factor * math.log(1.0 + sinr / constants.link_gap) * is_long
            if metric > best:
                cell.lead_user[band], best = cell.waiting[index], metric
        if cell.lead_user[band] < 0:
            cell.power[band] = 1.0
            continue
        user = users[cell.lead_user[band]]
        cell.power[band] = _OWN_START if band == cell.index % N_SUBBANDS else _OTHER_START
        cell.wmmse[_NOISE, band] = user.noise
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
            rest += SELF_INTERFERENCE * signal
            cell.wmmse[_PULL, band] = user.factor * gain * math.sqrt(cell.power[band]) / rest
            cell.wmmse[_HARM, band] = user.factor * signal / (rest * (rest + signal))
            cell.wmmse[_COST, band] = cell.wmmse[_HARM, band] * gain * (1.0 + SELF_INTERFERENCE)
        for own in range(len(cells)):
            if cells[own].lead_user[band] >= 0:
                user, harm = users[cells[own].lead_user[band]], cells[own].wmmse[_HARM, band]
                for other in range(len(cells)):
                    cells[other].wmmse[_COST, band] += harm * user.snr[other] * (other != own)
    for own in range(len(cells)):
        if cells[own].lead_user[0] >= 0:
            _spend(cells[own])


@kernel
def _keep_a_band(constants: Record, cell: Record, users: Records) -> None:
    """The sum rate may silence a cell, but deadlines and retransmissions cannot wait."""
    if max(cell.power[0], cell.power[1], cell.power[2]) < 1.0:
        for index in range(cell.n_waiting):
            user = users[cell.waiting[index]]
            if constants.budget[user.service] or user.retry >= 0:
                cell.power[cell.index % N_SUBBANDS] = 1.0


@kernel
def _foresee(constants: Record, network: Record, cells: Records, user: Record) -> None:
    """The report measured other powers, so the cell corrects it by the slow gains."""
    quiet = user.noise
    for link in range(constants.n_simulated - 1, user.n_links):
        quiet += network.neighbour_load * user.snr[user.link_cell[link]]
    for block in range(N_BLOCKS):
        measured = planned = quiet
        for link in range(constants.n_simulated - 1):
            other = user.link_cell[link]
            then = network.sending[user.report & (N_REPORTS - 1), other, block]
            measured += user.snr[other] * then
            if cells[other].lead_user[0] >= 0:
                then = cells[other].power[block // BLOCKS_PER_SUBBAND]
            planned += user.snr[other] * then
        user.relief[block] = measured / planned


@kernel
def set_powers(
    constants: Record, network: Record, cells: Records, users: Records, now: int
) -> None:
    for index in range(len(cells)):
        _choose_users(constants, network, cells[index], users)
        cells[index].power_slot = now
    for _ in range(network.wmmse_rounds):
        improve_powers(cells, users, constants.link_gap)
    for index in range(len(cells)):
        _keep_a_band(constants, cells[index], users)
    for index in range(len(cells)):
        for place in range(cells[index].n_waiting):
            _foresee(constants, network, cells, users[cells[index].waiting[place]])
