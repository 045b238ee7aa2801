"""The records of a network, its cells and its users.

Kernels take single records, which Numba passes as pointers without counting references. Times are
in slots unless a name says otherwise. A batch has a row of each kind for each network.
"""

from typing import Any

import numpy as np

from qoe_gym.nr.link import N_BLOCKS
from qoe_gym.nr.sites import MAX_CELLS
from qoe_gym.options.config import MAX_USERS

Record = Any  # one element of a structured array
Records = np.ndarray

SERVICES = ("web", "file", "voice", "gaming", "video")
N_SERVICES = len(SERVICES)
WEB, FILE, VOICE, GAMING, VIDEO = range(N_SERVICES)

N_SUBBANDS = 3
BLOCKS_PER_SUBBAND = N_BLOCKS // N_SUBBANDS
NEVER = 2**60
# The sizes of rings, which are powers of two.
N_PACKETS, N_CHUNKS, N_REPORTS = 32, 32, 4
NOW = N_REPORTS  # The present slot's place in `sending`, after the reports'.
# Feedback comes after two slots, so this many later a block can be sent again. Retransmissions go
# first, so no user ever needs more HARQ processes than this.
ROUND_TRIP = 3


def record_type(whole: str, real: str, *arrays: Any) -> np.dtype:
    """The names of the integers, those of the floats, and other fields as NumPy takes them."""
    scalars = [(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()]
    return np.dtype([*scalars, *arrays], align=True)


USER = record_type(
    # What every slot reads comes first.
    """is_active next_event written sent n_failed quiet_until cell service
    blocks wanted retry last_served report rated_slot n_links
    head tail offered_bits delivered_bits dropped_bits step_bits step_blocks
    n_first_attempts n_first_failures n_handovers
    key error_key n_ticks n_packets n_done n_lost is_talking
    is_playing n_stalls rung
    has_come is_first crowd start_slot end_slot last_request_slot""",
    """average_mbps weight factor backoff rows_per_slot noise
    next_tick next_packet first_frame delay_sum mos_sum
    player_slot buffer_s played_s stalled_s fresh_s last_stall_s picture_sum throughput_bps
    speed_mps heading unwalked_m mean_sinr rival_share full_rate_bps reported_bps
    mos forecast shown_forecast""",
    ("unit_sinr", "f4", N_BLOCKS),  # in the last report, at full and even power
    ("relief", "f4", N_BLOCKS),  # by which WMMSE's powers should raise that; otherwise 1
    ("expected_sinr", "f4", N_BLOCKS),  # as CQI tells it, at the present power
    ("block_mcs", "i1", N_BLOCKS),
    ("block_bits", "i4", N_BLOCKS),
    ("block_value", "f4", N_BLOCKS),  # what the rule's factor multiplies
    ("sinr", "f4", N_BLOCKS),
    ("feedback_slot", "i8", ROUND_TRIP),
    ("feedback_step", "f8", ROUND_TRIP),
    ("harq_bits", "i8", ROUND_TRIP),  # 0 in a free process
    ("harq_start", "i8", ROUND_TRIP),
    ("harq_slot", "i8", ROUND_TRIP),
    ("harq_mcs", "i8", ROUND_TRIP),
    ("harq_n_blocks", "i8", ROUND_TRIP),
    ("harq_attempts", "i8", ROUND_TRIP),
    ("harq_sinr", "f8", ROUND_TRIP),
    ("link_cell", "u1", MAX_CELLS),  # the interferers that are followed block by block
    ("snr", "f4", MAX_CELLS),  # by cell, without fading
    ("fading_row", "u2", MAX_CELLS),
    ("packet_end", "i8", N_PACKETS),  # as a place in the stream of bits, like `written` and `sent`
    ("packet_bits", "i8", N_PACKETS),
    ("packet_missing", "i8", N_PACKETS),
    ("packet_slot", "i8", N_PACKETS),
    ("chunk_rung", "u1", N_CHUNKS),
)

CELL = record_type(
    "index n_waiting power_slot step_blocks used_blocks",
    "",
    ("power", "f8", N_SUBBANDS),  # 1 is an even share of the cell's
    ("rule", "i8", N_SERVICES),
    ("fairness", "f8", N_SERVICES),
    ("urgency", "f8", N_SERVICES),
    ("weight", "f8", N_SERVICES),
    ("share", "f8", N_SERVICES),
    ("credit", "f8", N_SERVICES),
    ("best", "i8", N_BLOCKS),  # scratch, as are the rest
    ("lead_user", "i8", N_SUBBANDS),
    ("wmmse", "f8", (4, N_SUBBANDS)),
    ("waiting", "u2", MAX_USERS),
)

N_CROWDS = 3
NETWORK = record_type(
    "slot is_over report is_sliced shares_by_queues wmmse_rounds session_steps window_steps",
    "neighbour_load score",
    ("first_step", "i8", N_CROWDS),
    # The power of each cell on each block: as the last reports measured it, and now.
    ("sending", "f4", (N_REPORTS + 1, MAX_CELLS, N_BLOCKS)),
)
