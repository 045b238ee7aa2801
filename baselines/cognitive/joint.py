"""Owners and powers together: the Lagrangian dual, rounding, and local search.

Unlike the paper's methods it optimises the score as given, so it spends nothing on a MOS above 5
and gives up on users who would stay near 1.
"""

import numpy as np

from qoe_gym.baselines.cognitive import dai_wang, max_min, max_throughput
from qoe_gym.baselines.cognitive.solver_terms import mean_mos_utility, slot_of
from qoe_gym.baselines.solvers.dual import Utility
from qoe_gym.baselines.solvers.local_search import improve_owners
from qoe_gym.baselines.solvers.market import price_utility
from qoe_gym.baselines.solvers.slot import Slot
from qoe_gym.cognitive.problem import CognitiveAllocation, CognitiveProblem
from qoe_gym.simulation.subchannels import UNUSED

RELAXED_TOLERANCE = 5e-2
POWER_TOLERANCE = 1e-4


def solve(problem: CognitiveProblem) -> CognitiveAllocation:
    """The best of the searched allocation and the paper's three."""
    slot = slot_of(problem)
    candidates = [method.solve(problem) for method in (dai_wang, max_min, max_throughput)]
    scores = [problem.evaluate(candidate) for candidate in candidates]
    candidates.append(maximise_utility(slot, mean_mos_utility(problem, slot, scores[0].rate_bps)))
    scores.append(problem.evaluate(candidates[-1]))
    best = int(np.argmax(scores))
    outage = bool(problem.mos_model(scores[best].rate_bps).min() <= 0)
    return CognitiveAllocation(candidates[best].owner, candidates[best].power_w, outage=outage)


def maximise_utility(slot: Slot, utility: Utility, scale: float = 1.0) -> CognitiveAllocation:
    """`scale` is about how much the whole slot can add to the sum of the utilities."""
    prices = price_utility(slot, utility, scale * RELAXED_TOLERANCE)
    owner, value = improve_owners(slot, prices.power, utility, prices.best_owners(slot))
    owner = np.where((value > utility.floor)[owner], owner, UNUSED)
    # Whom to give up on is settled, which leaves a convex problem.
    always_served = utility._replace(floor=utility.floor - 1e3)
    prices = price_utility(slot, always_served, scale * POWER_TOLERANCE, owner)
    return CognitiveAllocation(owner, prices.powers_w(slot, owner))
