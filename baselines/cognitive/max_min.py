"""Dai and Wang's Max-Min reference: Table I's owners, and powers that maximise the lowest rate."""

from qoe_gym.baselines.cognitive.dai_wang import two_round_owners
from qoe_gym.baselines.cognitive.solver_terms import MOS_PER_LOG_RATE, mos_at_one_nat, slot_of
from qoe_gym.baselines.solvers.barrier import maximise_lowest
from qoe_gym.cognitive.problem import CognitiveAllocation, CognitiveProblem


def solve(problem: CognitiveProblem) -> CognitiveAllocation:
    slot = slot_of(problem)
    return maximise_lowest(slot, two_round_owners(slot), MOS_PER_LOG_RATE, mos_at_one_nat(slot))
