"""The slots of one step."""

from qoe_gym.kernels.arrays import Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.streams import purpose, subkey
from qoe_gym.nr.air import draw_neighbours, measure_interference
from qoe_gym.nr.harq import AVERAGE_WEIGHT, transmit
from qoe_gym.nr.scheduler import allocate, reserve, weigh
from qoe_gym.nr.slices import earn_credit, pay_for_blocks, share_by_queues
from qoe_gym.nr.state import Record, Records
from qoe_gym.nr.traffic import draw_tick, run_events
from qoe_gym.nr.wmmse import set_powers

TRAFFIC, _ERRORS, _NEIGHBOURS = map(purpose, ("nr traffic", "nr errors", "nr neighbours"))
_LEAST_AVERAGE_MBPS = 1e-3


@kernel
def run_step(
    rows: Ints,
    keys: Ints,
    all_constants: Records,
    networks: Records,
    all_cells: Records,
    all_users: Records,
) -> None:
    constants = all_constants[0]
    for row in rows:
        network, cells, users = networks[row], all_cells[row], all_users[row]
        start = network.slot
        for index in range(len(users)):
            user = users[index]
            user.step_bits = user.step_blocks = user.n_ticks = user.next_event = 0
            user.key = subkey(subkey(keys[row], TRAFFIC), index)
            user.error_key = subkey(subkey(keys[row], _ERRORS), index)
            draw_tick(constants, user, float(start), start)
        for index in range(len(cells)):
            cells[index].step_blocks, cells[index].power_slot = 0, start
        if network.is_over:
            continue
        neighbours_key = subkey(keys[row], _NEIGHBOURS)
        for now in range(start, start + constants.slots_per_step):
            if now % constants.neighbour_burst == 0:
                draw_neighbours(constants, network, subkey(neighbours_key, now))
            network.report = (now - constants.report_delay) // constants.report_period
            for index in range(len(cells)):
                cells[index].n_waiting = 0
            index = now % len(users)  # The order breaks ties, so it turns.
            for _ in range(len(users)):
                index = index + 1 if index + 1 < len(users) else 0
                user = users[index]
                if user.is_active:
                    if now >= user.next_event:
                        run_events(constants, user, now, start)
                    _line_up(cells[user.cell], user, index, now)
            for index in range(len(cells)):
                weigh(constants, network, cells[index], users, now)
            if network.wmmse_rounds:
                set_powers(constants, network, cells, users, now)
            for index in range(len(cells)):
                cell = cells[index]
                free = reserve(constants, cell, users, now)
                if network.shares_by_queues:
                    share_by_queues(cell, users)
                if network.is_sliced:
                    earn_credit(cell, users)
                allocate(network, cell, users, free)
                if network.is_sliced:
                    pay_for_blocks(cell, users)
            for index in range(len(cells)):
                cell = cells[index]
                for place in range(cell.n_waiting):
                    if users[cell.waiting[place]].blocks:
                        transmit(constants, network, users[cell.waiting[place]], now)
            if now % constants.report_period == 0:
                measure_interference(constants, network, now // constants.report_period)
        network.slot += constants.slots_per_step


@kernel
def _line_up(cell: Record, user: Record, index: int, now: int) -> None:
    user.average_mbps = max((1.0 - AVERAGE_WEIGHT) * user.average_mbps, _LEAST_AVERAGE_MBPS)
    if (user.sent < user.written or user.n_failed) and now >= user.quiet_until:
        cell.waiting[cell.n_waiting] = index
        cell.n_waiting += 1
