"""Round robin and proportional fairness, with power as even as the interference limits allow."""

from qoe_gym.baselines.solvers import classical
from qoe_gym.cognitive.codec import even_powers_w
from qoe_gym.cognitive.problem import CognitiveAllocation, CognitiveProblem
from qoe_gym.simulation.codec import History


def round_robin(problem: CognitiveProblem, history: History | None = None) -> CognitiveAllocation:
    return classical.round_robin(problem, even_powers_w(problem), history)


def proportional_fair(
    problem: CognitiveProblem, history: History | None = None
) -> CognitiveAllocation:
    return classical.proportional_fair(problem, even_powers_w(problem), history)
