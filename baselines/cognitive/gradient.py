"""The gradient scheduler for the mean MOS.

Each user weighs the marginal MOS of its average rate, taken at the average after this slot since
one slot moves it far. Owners and powers then maximise the weighted rates within the limits.
"""

import numpy as np

from qoe_gym.baselines.cognitive.joint import maximise_utility
from qoe_gym.baselines.cognitive.solver_terms import mean_mos_utility, slot_of
from qoe_gym.baselines.constants import Constant
from qoe_gym.baselines.solvers.dual import Utility
from qoe_gym.cognitive.problem import CognitiveAllocation, CognitiveProblem
from qoe_gym.simulation.codec import History

CONSTANTS = {
    "memory": Constant(
        1.4, "scales the weight of the past against this slot's", (0, 100), (0.5, 3)
    ),
    "headroom": Constant(
        1.0, "the average may rise to this multiple of the rate for MOS 5", (0.01, 100), (0.9, 1.2)
    ),
    "newcomer_discount": Constant(
        0.2, "0 counts only the next step's MOS, 1 treats all users alike", (0, 1), (0, 0.6)
    ),
    "give_up_margin": Constant(
        0.5, "a user must stand to gain this much MOS above the lowest", (0, 4), (0, 1.2)
    ),
}


def schedule(
    problem: CognitiveProblem,
    history: History,
    memory: float,
    headroom: float,
    newcomer_discount: float,
    give_up_margin: float,
) -> CognitiveAllocation:
    slot = slot_of(problem)
    n_users = len(slot.gain)
    past = memory * (1.0 - history.weight)
    weight = history.weight / (history.weight + past)
    carried_bps = memory * history.carried_bps / (history.weight + past)
    even_bps = slot.bps_per_nat * np.log1p(slot.gain / slot.gain.shape[1]).sum(axis=1) / n_users
    alone = mean_mos_utility(problem, slot, carried_bps + weight * even_bps)
    offset = carried_bps / weight / slot.bps_per_nat
    # A rate counts in later averages too, which favours newcomers less than the next one does.
    worth = weight**-newcomer_discount * weight.min() ** newcomer_discount
    utility = Utility(
        slope=worth * alone.slope,
        offset=offset,
        cap=np.maximum(headroom * alone.cap / weight - offset, 1e-9),
        intercept=worth * (alone.intercept + alone.slope * np.log(weight)),
        floor=worth * (alone.floor + give_up_margin / n_users),
    )
    return maximise_utility(slot, utility, float(weight.min()))
