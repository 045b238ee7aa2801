"""Bandwidth and modulation under the IQX model (Chenji, Haas and Xue)."""

from qoe_gym.bandwidth.problem import BandwidthAllocation, BandwidthProblem

__all__ = ["BandwidthAllocation", "BandwidthProblem"]
