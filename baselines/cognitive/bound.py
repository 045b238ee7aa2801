"""An upper bound on the mean MOS, from the Lagrangian dual."""

import numpy as np

from qoe_gym.baselines.cognitive import dai_wang
from qoe_gym.baselines.cognitive.solver_terms import mean_mos_utility, slot_of
from qoe_gym.baselines.solvers.dual import Utility
from qoe_gym.baselines.solvers.market import Prices, price_utility
from qoe_gym.baselines.solvers.slot import Slot
from qoe_gym.cognitive.problem import CognitiveProblem
from qoe_gym.kernels.arrays import Floats
from qoe_gym.mos.logarithmic import log_rate_mos

TOLERANCE = 1e-4
GRID_POINTS = 8000


def upper_bound(problem: CognitiveProblem) -> float:
    """No allocation scores more, for any increasing MOS model, clipped or not."""
    slot = slot_of(problem)
    n_users = len(slot.gain)
    is_papers = problem.mos_model is log_rate_mos
    near_bps = (
        np.zeros(n_users) if is_papers else problem.evaluate(dai_wang.solve(problem)).rate_bps
    )
    utility = mean_mos_utility(problem, slot, near_bps)
    alone_bps = slot.bps_per_nat * np.log1p(
        problem.snr_per_watt * (1.00001 * problem.power_w / slot.load.max(axis=0))
    ).sum(axis=1)
    alone_mos = problem.mos(alone_bps)
    slot.gain[alone_mos <= problem.mos(np.zeros(n_users))] = 0.0  # Nothing can help these users.
    prices = price_utility(slot, utility, TOLERANCE)
    live = prices.rate > 0
    bound = prices.dual_value + alone_mos[~live].sum() / n_users
    if not is_papers:
        change = _gains_on_grid(problem, slot, prices, alone_bps) - _gains(utility, prices)
        bound += change[live].sum()
    return float(min(bound, alone_mos.mean()))


def _gains(utility: Utility, prices: Prices) -> Floats:
    """Each user's term of the dual: the most by which its utility exceeds its rate's price."""
    nats = np.minimum(utility.slope / np.maximum(prices.rate, 1e-300), utility.cap)
    served = utility.slope * np.log(nats) + utility.intercept - prices.rate * nats
    return np.maximum(served, utility.floor)


def _gains_on_grid(
    problem: CognitiveProblem, slot: Slot, prices: Prices, alone_bps: Floats
) -> Floats:
    """The same for any model, from above: a rate earns the next grid point's MOS and pays the
    previous one's price.
    """
    grid_bps = np.append(0.0, np.geomspace(1e-6, 1.0, GRID_POINTS))[:, None] * alone_bps
    paid = prices.rate * grid_bps[:-1] / slot.bps_per_nat
    return (problem.mos(grid_bps[1:]) / len(alone_bps) - paid).max(axis=0)
