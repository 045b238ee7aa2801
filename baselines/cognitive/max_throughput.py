"""Dai and Wang's Max-Throughput reference: the largest total rate within the same limits."""

from qoe_gym.baselines.cognitive.solver_terms import slot_of
from qoe_gym.baselines.solvers.barrier import maximise_total_rate
from qoe_gym.cognitive.problem import CognitiveAllocation, CognitiveProblem


def solve(problem: CognitiveProblem) -> CognitiveAllocation:
    """Leakage does not depend on the owner, so best-gain owners are optimal."""
    return maximise_total_rate(slot_of(problem), problem.snr_per_watt.argmax(axis=0))
