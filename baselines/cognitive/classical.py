"""Round robin and proportional fairness, with power as even as the interference limits allow."""

from qoe_gym.baselines.solvers.classical import (
    no_history,
    proportional_fair_owners,
    round_robin_owners,
)
from qoe_gym.cognitive.codec import even_powers_w
from qoe_gym.cognitive.problem import CognitiveAllocation, CognitiveProblem
from qoe_gym.simulation.codec import History


def round_robin(problem: CognitiveProblem, history: History | None = None) -> CognitiveAllocation:
    n_users, n_subchannels = problem.snr_per_watt.shape
    owner = round_robin_owners(n_users, n_subchannels, history.turn if history else 0)
    return CognitiveAllocation(owner, even_powers_w(problem))


def proportional_fair(
    problem: CognitiveProblem, history: History | None = None
) -> CognitiveAllocation:
    power_w = even_powers_w(problem)
    snr = problem.snr_per_watt * power_w
    owner = proportional_fair_owners(snr, problem.subchannel_hz, history or no_history(len(snr)))
    return CognitiveAllocation(owner, power_w)
