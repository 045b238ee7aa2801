"""Opt: bandwidth and bits per symbol together, errors tolerated (eqs. 34 to 36).

The paper runs a local solver from 50 random starts. This search is global.
"""

from qoe_gym.bandwidth.problem import BandwidthAllocation, BandwidthProblem
from qoe_gym.baselines.bandwidth.curves import Curves, best_bits
from qoe_gym.baselines.bandwidth.split import split_bandwidth


def solve(problem: BandwidthProblem) -> BandwidthAllocation:
    curves = Curves.adaptive(problem)
    bandwidth_hz = split_bandwidth(problem, curves)
    if problem.objective == "mean":
        return BandwidthAllocation(bandwidth_hz, best_bits(problem, curves, bandwidth_hz))
    # A finer k would upset the balance that the split has struck.
    return BandwidthAllocation(bandwidth_hz, curves.best_bits(bandwidth_hz))
