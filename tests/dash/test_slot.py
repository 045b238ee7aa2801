import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qoe_gym import baselines
from qoe_gym.dash import SlotAllocation, SlotProblem
from qoe_gym.dash.optimum import simd_log


def slot(snr_per_watt, weight, power_w=1.0):
    return SlotProblem(snr_per_watt=snr_per_watt, weight=weight, power_w=power_w, subcarrier_hz=1e5)


def optimum(problem):
    return problem.evaluate(baselines.solve("bsop", problem))


def cvxpy_optimum(problem):
    import cvxpy as cp

    share = cp.Variable(problem.snr_per_watt.shape, nonneg=True)
    power = cp.Variable(problem.snr_per_watt.shape, nonneg=True)
    nats = -cp.rel_entr(share, share + cp.multiply(problem.snr_per_watt, power))
    limits = [cp.sum(share, axis=0) <= 1, cp.sum(power) <= problem.power_w]
    program = cp.Problem(cp.Maximize(problem.weight @ cp.sum(nats, axis=1)), limits)
    return program.solve(solver=cp.CLARABEL) * problem.subcarrier_hz / np.log(2)


@pytest.mark.parametrize(("shape", "gain"), [((12, 64), 10), ((4, 8), 300), ((6, 2), 0.5)])
def test_bsop_agrees_with_cvxpy(shape, gain):
    rng = np.random.default_rng(0)
    for _ in range(3):
        spread = 10 ** rng.uniform(-1, 1, (shape[0], 1))
        problem = slot(spread * rng.exponential(gain, shape), rng.uniform(0.1, 1, shape[0]))
        assert optimum(problem) == pytest.approx(cvxpy_optimum(problem), rel=1e-5)


def test_a_tie_shares_the_time():
    problem = slot([[100.0], [2.0]], [1.0, 3.0], power_w=3.5)
    allocation = baselines.solve("bsop", problem)
    assert (allocation.time_share > 0.1).all()
    assert optimum(problem) == pytest.approx(cvxpy_optimum(problem), rel=1e-6)
    alone = 1e5 * max(np.log2(1 + 350), 3 * np.log2(1 + 7))
    assert optimum(problem) > 1.005 * alone


def test_one_user_gets_water_filling():
    allocation = baselines.solve("bsop", slot([[1.0, 2.0, 0.1]], [5.0], power_w=2.5))
    np.testing.assert_allclose(allocation.power_w, [[1.0, 1.5, 0.0]], atol=1e-9)


@given(
    seed=st.integers(0, 2**32),
    decades=st.floats(-14, 10),
    gain_spread=st.sampled_from([0, 0.1, 4]),
    weight_spread=st.sampled_from([0, 0.3, 6]),
)
def test_the_duality_gap_closes_at_any_scale(seed, decades, gain_spread, weight_spread):
    rng = np.random.default_rng(seed)
    for _ in range(10):
        shape = rng.integers(1, 8, 2)
        gains = 10 ** (decades + gain_spread * rng.uniform(-1, 1, shape)) * (
            rng.random(shape) > 0.1
        )
        weight = 10 ** (weight_spread * rng.uniform(-1, 1, shape[0])) * (rng.random(shape[0]) > 0.1)
        problem = slot(gains, weight)
        assert optimum(problem) <= baselines.upper_bound(problem) * (1 + 1e-9)
        assert optimum(problem) >= baselines.upper_bound(problem) * (1 - 1e-5)


@pytest.mark.parametrize(("gain", "weight"), [(0.0, 1.0), (1.0, 0.0)])
def test_nothing_to_gain_spends_nothing(gain, weight):
    score = optimum(slot(np.full((2, 3), gain), [weight] * 2))
    assert score == 0 and score.metrics["power_w"] == 0


@given(st.floats(1e-300, 1e300))
def test_simd_log(x):
    assert simd_log(x) == pytest.approx(np.log(x), abs=2e-11)


def test_infeasible_allocations_are_named():
    problem, half = pickle.loads(pickle.dumps(slot([[1, 2], [3, 4]], [1, 1]))), np.full((2, 2), 0.5)
    with pytest.raises(ValueError, match="time_share adds up"):
        problem.evaluate(SlotAllocation(1.2 * half, half / 2))
    with pytest.raises(ValueError, match="budget"):
        problem.evaluate(SlotAllocation(half, half))
    with pytest.raises(ValueError, match="power_w must be non-negative"):
        problem.evaluate(SlotAllocation(half, -half))


@pytest.mark.parametrize(
    ("gains", "weight", "cause"),
    [
        ([[-1.0]], [1], "snr_per_watt"),
        ([[np.nan]], [1], "snr_per_watt"),
        ([[1e200]], [1], "snr_per_watt"),
        ([[]], [1], "at least one"),
        ([[1.0]], [1, 2], "weight"),
        ([[1.0]], [-1], "weight"),
    ],
)
def test_bad_problems_are_named(gains, weight, cause):
    with pytest.raises(ValueError, match=cause):
        slot(gains, weight)
