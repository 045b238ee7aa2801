"""The derivatives behind the barrier method and the dual, against finite differences."""

import numpy as np
import pytest

from qoe_gym.baselines.solvers.dual import Demand, Market, Utility, soft_dual
from qoe_gym.baselines.solvers.newton import PowerProblem, barrier_value, newton_step


def differences(function, point, relative_step):
    """Central differences of a scalar or vector function, one row for each coordinate."""
    steps = np.diag(point * relative_step)
    return np.array([(function(point + h) - function(point - h)) / (2 * h.sum()) for h in steps])


@pytest.mark.parametrize("max_min", [True, False])
@pytest.mark.parametrize("n_primary", [0, 2])
def test_newton_step_solves_the_finite_difference_hessian(max_min, n_primary):
    rng, t = np.random.default_rng(0), 7.0
    load = np.vstack([np.ones(9), rng.uniform(0, 2, (n_primary, 9))])
    gain, first, intercept = 10 ** rng.uniform(0, 3, 9), np.array([0, 2, 3, 9]), np.full(3, 6.0)
    problem = PowerProblem(gain, first, load, 1.12, intercept, max_min, 3.0)
    point = np.append(rng.uniform(0.02, 0.08, 9), 0.8)

    def printed_barrier(point):
        share, level = point[:-1], point[-1]
        utility = 1.12 * np.log(np.add.reduceat(np.log(1 + gain * share), first[:-1])) + intercept
        walls = -np.log(share).sum() - np.log(1 - load @ share).sum()
        if max_min:
            return walls - t * np.log(1 + level) - np.log(level) - 3 * np.log(utility - level).sum()
        return walls - t * utility.sum()

    def ours(point):
        nats, slack, gradient, step = np.empty(3), np.empty(len(load)), np.empty(10), np.empty(10)
        value = barrier_value(problem, point, t, nats, slack)
        return value, gradient, step, newton_step(problem, point, t, nats, slack, gradient, step)

    value, gradient, step, decrement = ours(point)
    assert value == pytest.approx(printed_barrier(point))
    np.testing.assert_allclose(gradient, differences(printed_barrier, point, 1e-5), atol=1e-5)
    free = slice(10 if max_min else 9)
    hessian = differences(lambda moved: ours(moved)[1], point, 1e-5)[free, free]
    np.testing.assert_allclose(step[free], np.linalg.solve(hessian, -gradient[free]), rtol=1e-5)
    assert decrement == pytest.approx(-gradient @ step)


@pytest.mark.parametrize("n_demands", [0, 3])
def test_dual_derivatives(n_demands):
    rng = np.random.default_rng(1)
    gain, load = 10 ** rng.uniform(0, 2, (3, 8)), np.vstack([np.ones(8), rng.uniform(0, 3, 8)])
    offset = np.array([0.0, 0.5, 1.0])
    utility = Utility(np.full(3, 0.4), offset, np.array([9.0, 1.0, 9.0]), np.ones(3), np.ones(3))
    demand = Demand(np.array([1.0, 2.0, 3.0])[:n_demands], offset[:n_demands], 0.8)
    market = Market(gain, np.log(gain), load, utility, demand, np.empty(0, np.int64))

    def dual(prices):
        gradient, hessian = np.empty(5), np.zeros((5, 5))
        return soft_dual(market, prices, 0.05, gradient, hessian), gradient, hessian

    prices = np.array([0.1, 0.12, 0.09, 0.4, 0.2])
    _, gradient, hessian = dual(prices)
    np.testing.assert_allclose(gradient, differences(lambda z: dual(z)[0], prices, 1e-6), atol=1e-6)
    expected = differences(lambda z: dual(z)[1], prices, 1e-6)
    np.testing.assert_allclose(hessian, np.tril(expected), rtol=1e-5, atol=1e-5)
