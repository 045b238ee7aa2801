"""The gradient scheduler for the mean MOS.

Each user weighs the marginal MOS of its average rate, taken at the average after this slot since
one slot moves it far. Owners and powers then maximise the weighted rates within the limits.
"""

from typing import NamedTuple

import numpy as np

from qoe_gym.baselines.cognitive.formula import mean_mos_utility, slot_of
from qoe_gym.baselines.cognitive.joint import maximise_utility
from qoe_gym.baselines.solvers.dual import Utility
from qoe_gym.cognitive.problem import CognitiveAllocation, CognitiveProblem
from qoe_gym.core.codec import History


class Settings(NamedTuple):
    """The defaults are tuned on `CognitiveRadioMobile-v0` by
    `python -m qoe_gym.baselines.solvers.tuning`.
    """

    memory: float = 1.4  # scales the weight of the past against this slot's
    headroom: float = 1.0  # the average may rise to this multiple of the rate for MOS 5
    newcomer_discount: float = 0.2  # 0 counts only the next step's MOS, 1 treats all users alike
    give_up_margin: float = 0.5  # a user must stand to gain this much MOS above the lowest


CANDIDATES = {
    "memory": (0.7, 1.0, 1.4, 2.0),
    "headroom": (0.96, 1.0, 1.04, 1.15),
    "newcomer_discount": (0.0, 0.1, 0.2, 0.35, 0.5),
    "give_up_margin": (0.0, 0.25, 0.5, 0.75, 1.0),
}
TUNED = Settings()


def schedule(
    problem: CognitiveProblem, history: History, settings: Settings = TUNED
) -> CognitiveAllocation:
    slot = slot_of(problem)
    n_users = len(slot.gain)
    past = settings.memory * (1.0 - history.weight)
    weight = history.weight / (history.weight + past)
    carried_bps = settings.memory * history.carried_bps / (history.weight + past)
    even_bps = slot.bps_per_nat * np.log1p(slot.gain / slot.gain.shape[1]).sum(axis=1) / n_users
    alone = mean_mos_utility(problem, slot, carried_bps + weight * even_bps)
    offset = carried_bps / weight / slot.bps_per_nat
    # A rate counts in later averages too, which favours newcomers less than the next one does.
    worth = weight**-settings.newcomer_discount * weight.min() ** settings.newcomer_discount
    utility = Utility(
        slope=worth * alone.slope,
        offset=offset,
        cap=np.maximum(settings.headroom * alone.cap / weight - offset, 1e-9),
        intercept=worth * (alone.intercept + alone.slope * np.log(weight)),
        floor=worth * (alone.floor + settings.give_up_margin / n_users),
    )
    return maximise_utility(slot, utility, float(weight.min()))
