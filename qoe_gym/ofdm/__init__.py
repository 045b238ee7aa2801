"""Lin and Wang, "QoE-Oriented Resource Allocation in Multiuser OFDM Systems"."""

from qoe_gym.ofdm.problem import OFDMAllocation, OFDMProblem

__all__ = ["OFDMAllocation", "OFDMProblem"]
