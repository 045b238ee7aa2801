"""An OFDM problem in the shared solvers' terms."""

import numpy as np

from qoe_gym.baselines.solvers.slot import Slot, make_slot
from qoe_gym.kernels.arrays import Floats
from qoe_gym.mos.web import MOS_AT_ONE_SECOND, MOS_PER_LOG_DELAY
from qoe_gym.ofdm.problem import OFDMProblem


def slot_of(problem: OFDMProblem) -> Slot:
    return make_slot(problem.snr_per_watt, problem.power_w, problem.subchannel_hz)


def mos_at_one_nat(problem: OFDMProblem, slot: Slot) -> Floats:
    """K3 of Lin and Wang's eq. 8, for rates in nats per symbol."""
    return MOS_AT_ONE_SECOND + MOS_PER_LOG_DELAY * np.log(slot.bps_per_nat / problem.page_bits)
