"""Schedulers that know rates but not MOS. They pick bits per symbol as `equal-split` does."""

import numpy as np

from qoe_gym.bandwidth.problem import BandwidthAllocation, BandwidthProblem
from qoe_gym.baselines.bandwidth import equal_split
from qoe_gym.radio.shares import water_fill
from qoe_gym.simulation.codec import History


def proportional_fair(problem: BandwidthProblem, history: History) -> BandwidthAllocation:
    """Maximise the sum of the logarithms of the average rates after this slot."""
    bits = equal_split.solve(problem).bits_per_symbol
    gain_per_hz = history.weight * bits / np.maximum(history.carried_bps, 1e-9)
    bandwidth_hz = np.zeros(problem.n_users)
    water_fill(
        np.zeros(bits.size, np.int64), gain_per_hz, np.array([problem.bandwidth_hz]), bandwidth_hz
    )
    return BandwidthAllocation(bandwidth_hz, bits)


def round_robin(problem: BandwidthProblem, history: History) -> BandwidthAllocation:
    """The whole band to one active user after another."""
    bandwidth_hz = np.zeros(problem.n_users)
    bandwidth_hz[history.turn % problem.n_users] = problem.bandwidth_hz
    return BandwidthAllocation(bandwidth_hz, equal_split.solve(problem).bits_per_symbol)
