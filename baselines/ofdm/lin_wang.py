"""Lin and Wang's method: best-gain owners (eq. 10), then the fast barrier method (eq. 15)."""

import numpy as np

from qoe_gym.baselines.constants import Constant
from qoe_gym.baselines.ofdm.solver_terms import mos_at_one_nat, slot_of
from qoe_gym.baselines.solvers.barrier import maximise_lowest
from qoe_gym.kernels.arrays import Ints
from qoe_gym.mos.web import MOS_PER_LOG_DELAY
from qoe_gym.ofdm.problem import OFDMAllocation, OFDMProblem

CONSTANTS = {
    "printed_barrier": Constant(False, "the barrier as printed: the same optimum in more steps")
}


def solve(problem: OFDMProblem, printed_barrier: bool = False) -> OFDMAllocation:
    """As printed. A user who is nowhere the strongest gets nothing, which is an outage."""
    return allocate_power(problem, best_gain_owners(problem), printed_barrier)


def solve_normalized(problem: OFDMProblem) -> OFDMAllocation:
    """Eq. 10 on each user's gains divided by their mean, so that distance starves nobody."""
    return allocate_power(problem, normalized_owners(problem))


def best_gain_owners(problem: OFDMProblem) -> Ints:
    return problem.snr_per_watt.argmax(axis=0)


def normalized_owners(problem: OFDMProblem) -> Ints:
    mean = problem.snr_per_watt.mean(axis=1, keepdims=True)
    return (problem.snr_per_watt / np.where(mean > 0, mean, 1.0)).argmax(axis=0)


def allocate_power(
    problem: OFDMProblem, owner: Ints, printed_barrier: bool = False
) -> OFDMAllocation:
    """The powers that maximise the lowest MOS of eq. 8 for these owners."""
    slot = slot_of(problem)
    intercept = mos_at_one_nat(problem, slot)
    return maximise_lowest(slot, owner, MOS_PER_LOG_DELAY, intercept, printed_barrier)
