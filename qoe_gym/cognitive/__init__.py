"""Dai and Wang, "QoE-Driven Resource Allocation Method for Cognitive Radio Networks"."""

from qoe_gym.cognitive.problem import CognitiveAllocation, CognitiveProblem

__all__ = ["CognitiveAllocation", "CognitiveProblem"]
