"""Multi-service LTE: the most rate, with a quota of satisfied users per plan (Sousa et al.)."""

from qoe_gym.lte.problem import LTEAllocation, LTEProblem

__all__ = ["LTEAllocation", "LTEProblem"]
