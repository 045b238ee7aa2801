"""Random instances and independent solutions for the two systems that share the barrier method."""

import itertools

import numpy as np

from qoe_gym.cognitive import CognitiveProblem
from qoe_gym.ofdm import OFDMProblem


def spread_gains(rng, n_users, n_subchannels, span_db):
    """Log-uniform over `span_db`, around 10,000 per watt."""
    return 10 ** (4 + span_db / 10 * rng.uniform(-0.5, 0.5, (n_users, n_subchannels)))


def ofdm_problem(seed, n_users=4, n_subchannels=24, span_db=80, **fields):
    rng = np.random.default_rng(seed)
    drawn = {
        "snr_per_watt": spread_gains(rng, n_users, n_subchannels, span_db),
        "page_bits": rng.uniform(2e5, 4e6, n_users),
    }
    return OFDMProblem(**{"power_w": 0.5, "subchannel_hz": 15e3, **drawn, **fields})


def cognitive_problem(seed, n_users=4, n_subchannels=24, span_db=80, n_primary=2, **fields):
    rng = np.random.default_rng(seed)
    drawn = {
        "snr_per_watt": spread_gains(rng, n_users, n_subchannels, span_db),
        "leakage": 10 ** rng.uniform(-14, -10, (n_primary, n_subchannels)),
        "interference_limit_w": np.full(n_primary, 5e-13),
    }
    return CognitiveProblem(**{"power_w": 0.5, "subchannel_hz": 5e3, **drawn, **fields})


def convex_program(problem, owner, goal):
    """CVXPY's model of the best powers for `owner`. Its value is a MOS, or bit/s for "total"."""
    import cvxpy as cp

    share = cp.Variable(len(owner), nonneg=True)
    gain = problem.snr_per_watt[owner, np.arange(len(owner))] * problem.power_w
    large = np.maximum(gain, 1.0)  # taken out of the logarithm, for the solver's sake
    nats = cp.log(1 / large + cp.multiply(gain / large, share)) + np.log(large)
    holds = (owner == np.arange(len(problem.snr_per_watt))[:, None]).astype(float)
    bps_per_nat = problem.subchannel_hz / np.log(2)
    constraints = [cp.sum(share) <= 1]
    if isinstance(problem, OFDMProblem):
        mos = 4.6746 + 1.120 * (cp.log(holds @ nats) + np.log(bps_per_nat / problem.page_bits))
    else:
        mos = 2.3473 / np.log(10) * (cp.log(holds @ nats) + np.log(0.2667e-3 * bps_per_nat))
        load = problem.leakage * problem.power_w / problem.interference_limit_w[:, None]
        constraints += [load @ share <= 1] if len(load) else []
    if goal == "total":
        return cp.Problem(cp.Maximize(cp.sum(nats) * bps_per_nat), constraints)
    objective = cp.min(mos) if goal == "lowest" else cp.sum(mos) / len(holds)
    return cp.Problem(cp.Maximize(objective), constraints)


def convex_optimum(problem, owner, goal):
    return convex_program(problem, owner, goal).solve(solver="CLARABEL")


def grid_optimum(problem, steps=24):
    """The best score over every assignment and a grid of powers that meet the tightest limit."""
    n_users, n_subchannels = problem.snr_per_watt.shape
    corners = itertools.product(range(steps + 1), repeat=n_subchannels)
    powers = np.array([row for row in corners if max(row) == steps], float) ** 2
    use = powers.sum(axis=1) / problem.power_w
    if isinstance(problem, CognitiveProblem):
        leaked = powers @ problem.leakage.T / problem.interference_limit_w
        use = np.maximum(use, leaked.max(axis=1, initial=0))
    powers /= use[:, None]
    best = -np.inf
    for owner in itertools.product(range(n_users), repeat=n_subchannels):
        gain = problem.snr_per_watt[owner, range(n_subchannels)]
        rate = problem.subchannel_hz * np.log2(1 + powers * gain) @ np.eye(n_users)[list(owner)]
        mos = problem.mos(rate)
        scores = mos.min(axis=1) if isinstance(problem, OFDMProblem) else mos.mean(axis=1)
        best = max(best, scores.max())
    return best
