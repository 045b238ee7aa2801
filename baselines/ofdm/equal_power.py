"""Lin and Wang's reference scheme: best-gain owners (eq. 10) and the same power everywhere."""

import numpy as np

from qoe_gym.baselines.ofdm.lin_wang import best_gain_owners
from qoe_gym.ofdm.problem import OFDMAllocation, OFDMProblem


def solve(problem: OFDMProblem) -> OFDMAllocation:
    owner = best_gain_owners(problem)
    return OFDMAllocation(owner, np.full(len(owner), problem.power_w / len(owner)))
