"""Round robin and proportional fairness, with the same power on every subchannel."""

import numpy as np

from qoe_gym.baselines.solvers import classical
from qoe_gym.kernels.arrays import Floats
from qoe_gym.ofdm.problem import OFDMAllocation, OFDMProblem
from qoe_gym.simulation.codec import History


def round_robin(problem: OFDMProblem, history: History | None = None) -> OFDMAllocation:
    return classical.round_robin(problem, _even_powers_w(problem), history)


def proportional_fair(problem: OFDMProblem, history: History | None = None) -> OFDMAllocation:
    return classical.proportional_fair(problem, _even_powers_w(problem), history)


def _even_powers_w(problem: OFDMProblem) -> Floats:
    n_subchannels = problem.snr_per_watt.shape[1]
    return np.full(n_subchannels, problem.power_w / n_subchannels)
