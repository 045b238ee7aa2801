"""The gradient scheduler for the lowest MOS.

A hard minimum has a gradient for one user only, so it is softened to an α-fair mean of each
user's average rate over its demand. A user then weighs its marginal MOS times exp(−MOS / T), with
T = K1 / (α − 1). Both are taken at the average after this slot, since one slot moves it far.
"""

import numpy as np

from qoe_gym.baselines.constants import Constant
from qoe_gym.baselines.ofdm.inverse_water_filling import share_power
from qoe_gym.baselines.ofdm.joint import owners_for_targets
from qoe_gym.baselines.ofdm.solver_terms import slot_of
from qoe_gym.baselines.solvers.dual import Demand
from qoe_gym.baselines.solvers.market import price_demand
from qoe_gym.kernels.arrays import Floats
from qoe_gym.mos.inverse import MAX_RATE_BPS, required_rate_bps
from qoe_gym.mos.web import web_mos
from qoe_gym.ofdm.problem import OFDMAllocation, OFDMProblem
from qoe_gym.simulation.codec import History

TOLERANCE = 5e-2


CONSTANTS = {
    "fairness": Constant(
        16.0, "α: the higher, the nearer a hard minimum", (1.5, 1e3), (4, 128), True
    ),
    "memory": Constant(
        1.4, "scales the weight of the past against this slot's", (0, 100), (0.5, 3)
    ),
    "newcomer_margin": Constant(
        0.4, "extra demand while one failed report would ruin an average", (0, 100), (0, 1.6)
    ),
}


def schedule(
    problem: OFDMProblem, history: History, fairness: float, memory: float, newcomer_margin: float
) -> OFDMAllocation:
    slot = slot_of(problem)
    past = memory * (1.0 - history.weight) / history.weight
    offset = memory * history.carried_bps / history.weight / slot.bps_per_nat
    margin = 1.0 + newcomer_margin * history.weight
    amount = _equal_mos_rates(problem, history) * (1.0 + past) * margin
    exponent = 1.0 - 1.0 / fairness
    prices = price_demand(slot, Demand(amount, offset, exponent), TOLERANCE * history.weight.min())
    live = prices.rate > 0
    spending = (prices.rate * amount)[live] ** exponent
    target_nats = np.zeros(len(live))
    target_nats[live] = spending / spending.sum() / prices.rate[live] - offset[live]
    target_nats = np.maximum(target_nats, 1e-9)
    owner = owners_for_targets(slot, prices, target_nats, offset)
    return OFDMAllocation(owner, share_power(slot, owner, target_nats)[0])


def _equal_mos_rates(problem: OFDMProblem, history: History) -> Floats:
    """Rates in the proportions that give every user the same MOS, near the present one."""
    if problem.mos_model is web_mos:
        return problem.page_bits

    def mos_of(rate_bps: Floats) -> Floats:
        return problem.mos_model(rate_bps, problem.page_bits)

    known = history.carried_bps > 0
    present = mos_of(history.carried_bps / np.where(known, 1.0 - history.weight, 1.0))
    level = np.median(present[known]) if known.any() else 3.0
    return np.clip(required_rate_bps(mos_of, np.full(len(known), level)), 1e-3, MAX_RATE_BPS)
