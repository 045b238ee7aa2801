"""Owners and powers together: the Lagrangian dual, rounding, and local search."""

import math
from functools import partial

import numpy as np

from qoe_gym.baselines.ofdm import equal_power, lin_wang, max_min_mos
from qoe_gym.baselines.ofdm.bound import balance, balanced_prices
from qoe_gym.baselines.ofdm.inverse_water_filling import share_power
from qoe_gym.baselines.ofdm.solver_terms import slot_of
from qoe_gym.baselines.solvers.dual import Utility
from qoe_gym.baselines.solvers.local_search import improve_owners
from qoe_gym.baselines.solvers.market import Prices
from qoe_gym.baselines.solvers.slot import Slot
from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.mos.web import web_mos
from qoe_gym.ofdm.problem import OFDMAllocation, OFDMProblem
from qoe_gym.simulation.subchannels import owned_gains, user_rates_bps

TOLERANCE = 1e-2
# Missing a demand by 1% costs about as much as 10% more power.
SHORTFALL_PENALTY = 10.0


def solve(problem: OFDMProblem) -> OFDMAllocation:
    """The best of the searched owners and the paper's, each with its optimal powers."""
    slot = slot_of(problem)
    prices, demand = balanced_prices(problem, slot, TOLERANCE)
    target_nats = math.exp(prices.dual_value) * demand
    searched = owners_for_targets(slot, prices, target_nats, np.zeros(len(demand)))
    greedy = max_min_mos.solve(problem)
    owners = [
        searched,
        greedy.owner,
        lin_wang.normalized_owners(problem),
        lin_wang.best_gain_owners(problem),
    ]
    candidates = [_with_best_powers(problem, slot, owner, demand) for owner in owners]
    if problem.mos_model is not web_mos:  # Balancing is only approximate then.
        rivals = (lin_wang.solve, lin_wang.solve_normalized, equal_power.solve)
        candidates += [greedy, *(rival(problem) for rival in rivals)]

    def lowest_mos(allocation: OFDMAllocation) -> float:
        rate_bps = user_rates_bps(
            problem.snr_per_watt, allocation.owner, allocation.power_w, problem.subchannel_hz
        )
        return problem.mos_model(rate_bps, problem.page_bits).min()

    best = max(candidates, key=lowest_mos)
    return OFDMAllocation(best.owner, best.power_w, outage=bool(lowest_mos(best) <= 0))


def owners_for_targets(slot: Slot, prices: Prices, target_nats: Floats, offset: Floats) -> Ints:
    """Owners that carry the target rates with little power, from those that the prices suggest."""
    utility = Utility(
        slope=np.full(len(offset), SHORTFALL_PENALTY),
        offset=offset,
        cap=target_nats,
        intercept=-SHORTFALL_PENALTY * np.log(offset + target_nats),
        floor=np.full(len(offset), -1e4),
    )
    return improve_owners(slot, prices.power, utility, prices.best_owners(slot))[0]


def _with_best_powers(
    problem: OFDMProblem, slot: Slot, owner: Ints, demand: Floats
) -> OFDMAllocation:
    served = np.bincount(owner[owned_gains(slot.gain, owner) > 0], minlength=len(demand)) > 0
    power_w, _ = balance(problem, slot, partial(share_power, slot, owner), demand, served)
    return OFDMAllocation(owner, power_w)
