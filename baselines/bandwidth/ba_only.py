"""BA only: aim for the rates that RA plans at the full bandwidth, whatever there is now."""

from dataclasses import replace

from qoe_gym.bandwidth.problem import BandwidthAllocation, BandwidthProblem
from qoe_gym.baselines.bandwidth.ra_ba import allocate_bandwidth, allocate_rates


def solve(problem: BandwidthProblem) -> BandwidthAllocation:
    rate_bps = allocate_rates(replace(problem, bandwidth_hz=problem.full_bandwidth_hz))
    return allocate_bandwidth(problem, rate_bps)
