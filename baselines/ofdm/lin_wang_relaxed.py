"""Lin and Wang's method as the prose of their Section III-A has it, where eq. 10 says otherwise.

Let users share subchannels in time, round that optimum, and then set the best powers.
"""

from qoe_gym.baselines.ofdm.bound import TOLERANCE, balanced_prices
from qoe_gym.baselines.ofdm.lin_wang import allocate_power
from qoe_gym.baselines.ofdm.solver_terms import slot_of
from qoe_gym.ofdm.problem import OFDMAllocation, OFDMProblem


def solve(problem: OFDMProblem) -> OFDMAllocation:
    slot = slot_of(problem)
    prices, _ = balanced_prices(problem, slot, TOLERANCE)
    return allocate_power(problem, prices.best_owners(slot))
