"""The same bandwidth for everyone, each at the bits per symbol that give it the highest MOS."""

import numpy as np

from qoe_gym.bandwidth.problem import BandwidthAllocation, BandwidthProblem
from qoe_gym.baselines.bandwidth.curves import Curves, best_bits


def solve(problem: BandwidthProblem) -> BandwidthAllocation:
    bandwidth_hz = np.full(problem.n_users, problem.bandwidth_hz / problem.n_users)
    bits = best_bits(problem, Curves.adaptive(problem), bandwidth_hz)
    return BandwidthAllocation(bandwidth_hz, bits)
