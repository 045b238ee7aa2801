"""What a user hears on each block, and what its late reports tell its cell."""

from qoe_gym.kernels.jit import kernel, simd_kernel
from qoe_gym.kernels.streams import subkey
from qoe_gym.nr.fading import N_ROWS
from qoe_gym.nr.link import N_BLOCKS, level_of
from qoe_gym.nr.state import BLOCKS_PER_SUBBAND, N_REPORTS, NOW, Record

ALL_BLOCKS = 2**N_BLOCKS - 1


@kernel
def draw_neighbours(constants: Record, network: Record, key: int) -> None:
    """The cells without users send on a random set of blocks."""
    limit = network.neighbour_load * 1024.0
    for cell in range(constants.n_simulated, constants.n_all_cells):
        for half in range(2):
            bits = subkey(key, 2 * cell + half)
            for block in range(6):
                network.sending[NOW, cell, 6 * half + block] = (bits >> 10 * block & 1023) < limit


@simd_kernel
def measure_interference(constants: Record, network: Record, report: int) -> None:
    """Users average what they measure now with their last measurement."""
    new, old = report & (N_REPORTS - 1), (report - 1) & (N_REPORTS - 1)
    sending = network.sending
    for cell in range(constants.n_all_cells):
        for block in range(N_BLOCKS):
            sending[new, cell, block] = 0.5 * (
                sending[old, cell, block] + sending[NOW, cell, block]
            )


@simd_kernel
def hear(constants: Record, network: Record, user: Record, when: int, slot: int) -> None:
    """Set `user.sinr` for a power of 1 in its own cell, while the others send `sending[when]`."""
    travelled, sinr = int(user.rows_per_slot * slot), user.sinr
    fading, sending = constants.fading, network.sending
    for block in range(N_BLOCKS):
        sinr[block] = user.noise
    for link in range(user.n_links):
        cell = user.link_cell[link]
        snr, row = user.snr[cell], (user.fading_row[cell] + travelled) & (N_ROWS - 1)
        for block in range(N_BLOCKS):
            sinr[block] += snr * fading[row, block] * sending[when & 7, cell, block]
    snr, row = user.snr[user.cell], (user.fading_row[user.cell] + travelled) & (N_ROWS - 1)
    for block in range(N_BLOCKS):
        sinr[block] = snr * fading[row, block] / sinr[block]


@kernel
def read_report(constants: Record, network: Record, user: Record) -> None:
    """Work out the newest report that has arrived. Nobody needs those of an empty queue."""
    if user.report != network.report:
        user.report, user.rated_slot = network.report, -1
        when, slot = user.report & (N_REPORTS - 1), user.report * constants.report_period
        hear(constants, network, user, when, slot)
        for block in range(N_BLOCKS):
            user.unit_sinr[block] = user.sinr[block]


@kernel
def rate_blocks(constants: Record, cell: Record, user: Record, ignores_rate: bool) -> None:
    """The bits that the cell expects each block to carry. One with CQI 0 carries none."""
    for block in range(N_BLOCKS):
        power = cell.power[block // BLOCKS_PER_SUBBAND]
        sinr = constants.cqi_sinr[level_of(user.unit_sinr[block] * user.relief[block] * power)]
        user.block_mcs[block] = mcs = constants.mcs[level_of(sinr * user.backoff)]
        bits = constants.block_bits[mcs] * (sinr > 0)
        user.expected_sinr[block], user.block_bits[block] = sinr, bits
        user.block_value[block] = min(bits, 1) if ignores_rate else bits
