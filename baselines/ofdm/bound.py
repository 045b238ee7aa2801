"""An upper bound on the lowest MOS, from the dual of the problem with shared subchannels."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from qoe_gym.baselines.ofdm.solver_terms import slot_of
from qoe_gym.baselines.solvers.dual import Demand
from qoe_gym.baselines.solvers.market import Prices, price_demand
from qoe_gym.baselines.solvers.slot import MIN_SNR, Slot
from qoe_gym.kernels.arrays import Bools, Floats
from qoe_gym.mos.inverse import MAX_RATE_BPS, required_rate_bps
from qoe_gym.ofdm.problem import OFDMProblem

Result = TypeVar("Result")

TOLERANCE = 1e-4
MAX_ROUNDS = 8


def upper_bound(problem: OFDMProblem) -> float:
    """No allocation scores more, for any increasing MOS model, clipped or not.

    The dual shows that some user's rate stays within a multiple of its demand, so the lowest MOS
    is at most the highest MOS at those rates.
    """
    slot = slot_of(problem)
    live = slot.gain.max(axis=1) > 0
    dropped_bps = MIN_SNR * slot.bps_per_nat * slot.gain.shape[1]
    starved = problem.mos(np.full(len(live), dropped_bps))
    alone_nats = np.log1p(problem.snr_per_watt * (1.00001 * problem.power_w)).sum(axis=1)
    bound = problem.mos(slot.bps_per_nat * alone_nats).min()
    if len(live) > slot.gain.shape[1]:  # With N subchannels, one of any N + 1 users has none.
        bound = min(bound, np.sort(starved)[slot.gain.shape[1]])
    if live.any():
        prices, demand = balanced_prices(problem, slot, TOLERANCE)
        rate_bps = math.exp(prices.dual_value) * demand * slot.bps_per_nat + dropped_bps
        bound = min(bound, problem.mos(rate_bps)[live].max())
    return float(bound)


def balanced_prices(problem: OFDMProblem, slot: Slot, tolerance: float) -> tuple[Prices, Floats]:
    """The dual's prices, and the demands that they are for."""

    def supply(demand: Floats) -> tuple[Prices, float]:
        prices = price_demand(slot, Demand(demand, np.zeros(len(demand)), 1.0), tolerance)
        return prices, math.exp(prices.dual_value)

    return balance(problem, slot, supply, problem.page_bits, slot.gain.max(axis=1) > 0)


def balance(
    problem: OFDMProblem,
    slot: Slot,
    supply: Callable[[Floats], tuple[Result, float]],
    demand: Floats,
    served: Bools,
) -> tuple[Result, Floats]:
    """Adjust the demands until the multiple that `supply` meets gives all `served` one MOS.

    Under the paper's model, demands in proportion to the pages do so at once.
    """
    result, multiple = supply(demand)
    for _ in range(MAX_ROUNDS):
        mos = problem.mos_model(multiple * slot.bps_per_nat * demand, problem.page_bits)[served]
        if not (len(mos) and np.isfinite(mos).all() and np.ptp(mos) > TOLERANCE):
            break
        needed_bps = required_rate_bps(
            lambda rate_bps: problem.mos_model(rate_bps, problem.page_bits),
            np.full(len(demand), mos.mean()),
        )
        demand = np.clip(needed_bps, 1e-3, MAX_RATE_BPS)
        result, multiple = supply(demand)
    return result, demand
