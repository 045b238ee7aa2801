from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qoe_gym import baselines
from qoe_gym.baselines.ofdm.inverse_water_filling import share_power
from qoe_gym.baselines.ofdm.lin_wang import allocate_power
from qoe_gym.baselines.ofdm.solver_terms import slot_of
from qoe_gym.mos.web import tcp_web_mos, web_mos
from qoe_gym.ofdm import OFDMAllocation, OFDMProblem
from tests.ofdm.reference import convex_optimum, grid_optimum, ofdm_problem

PAPER = ["lin-wang", "equal-power", "max-min-mos", "lin-wang-normalized"]
NAMES = [*PAPER, "joint", "round-robin", "proportional-fair"]


def stepped_mos(rate_bps, page_bits):
    return np.floor(2 * web_mos(rate_bps, page_bits)) / 2


def score(name, problem):
    return problem.evaluate(baselines.solve(name, problem))


@pytest.mark.parametrize("seed", range(12))
def test_barrier_agrees_with_cvxpy_and_inverse_water_filling(seed):
    problem = ofdm_problem(seed, clip_mos=False)
    if seed % 2:  # The 80 dB lie between the users, not within each.
        fading = np.random.default_rng(seed).exponential(size=(4, 24))
        problem = replace(problem, snr_per_watt=np.geomspace(1, 1e8, 4)[:, None] * fading)
    owner = np.arange(24) % 4
    allocation = allocate_power(problem, owner)
    ours = problem.evaluate(allocation)
    assert ours == pytest.approx(convex_optimum(problem, owner, "lowest"), abs=1e-4)
    power_w, _ = share_power(slot_of(problem), owner, problem.page_bits)
    assert ours == pytest.approx(problem.evaluate(OFDMAllocation(owner, power_w)), abs=2e-5)
    assert allocation.outage == (ours <= 0)
    assert 10 < allocation.newton_iterations < 200


@pytest.mark.parametrize("best_mos", [0.05, -0.05])
def test_warm_start_finds_a_feasible_point_or_reports_outage(best_mos):
    problem, owner = ofdm_problem(0, clip_mos=False), np.arange(24) % 4
    excess = problem.evaluate(allocate_power(problem, owner)) - best_mos
    problem = replace(problem, page_bits=problem.page_bits * np.exp(excess / 1.120))
    assert problem.evaluate(OFDMAllocation(owner, np.full(24, 0.5 / 24))) < -0.1
    allocation = allocate_power(problem, owner)
    assert allocation.outage == (best_mos < 0)
    assert problem.evaluate(allocation) == pytest.approx(best_mos, abs=1e-4)


def test_the_rounded_relaxation_nearly_meets_the_bound_with_few_users():
    for seed in range(5):
        problem = ofdm_problem(seed, n_users=3, n_subchannels=256, span_db=20, clip_mos=False)
        assert 0 <= baselines.upper_bound(problem) - score("lin-wang-relaxed", problem) < 0.03


def test_best_gain_owners_starve_a_weak_user_unless_normalized():
    gains = [[2e5, 1e5], [1e3, 2e3]]
    problem = OFDMProblem(snr_per_watt=gains, page_bits=[1e5, 1e5], power_w=1, subchannel_hz=15e3)
    printed, normalized = (baselines.solve(name, problem) for name in (PAPER[0], PAPER[3]))
    assert (list(printed.owner), printed.outage) == ([0, 0], True)
    assert (list(normalized.owner), normalized.outage) == ([0, 1], False)
    np.testing.assert_array_equal(baselines.solve("equal-power", problem).power_w, [0.5, 0.5])


@pytest.mark.parametrize("seed", range(3))
def test_max_min_mos_matches_a_plain_version(seed):
    problem = ofdm_problem(seed, span_db=60, power_w=0.01)
    owner, power_w, rate = np.full(24, -1), np.zeros(24), np.zeros(4)
    for _ in range(24):
        user = np.argmin(web_mos(rate, problem.page_bits))
        owner[np.argmax(problem.snr_per_watt[user] * (owner < 0))] = user
        floors = 1 / problem.snr_per_watt[user, owner == user]
        volumes = len(floors) * 0.01 / 24 + np.cumsum(np.sort(floors))
        level = (volumes / np.arange(1, len(floors) + 1)).min()
        power_w[owner == user] = np.maximum(level - floors, 0)
        rate[user] = 15e3 * np.log2(1 + power_w[owner == user] / floors).sum()
    allocation = baselines.solve("max-min-mos", problem)
    np.testing.assert_array_equal(allocation.owner, owner)
    np.testing.assert_allclose(allocation.power_w, power_w, atol=1e-12)


@pytest.mark.parametrize("mos_model", [web_mos, tcp_web_mos, stepped_mos])
@pytest.mark.parametrize("seed", range(4))
def test_joint_and_bound_against_exhaustive_search(seed, mos_model):
    problem = ofdm_problem(seed, 2, 3, 40, mos_model=mos_model, clip_mos=False)
    best = grid_optimum(problem)
    assert best - 0.02 <= score("joint", problem) <= baselines.upper_bound(problem) >= best


@pytest.mark.parametrize("mos_model", [web_mos, tcp_web_mos])
def test_bound_is_the_optimum_with_one_user(mos_model):
    problem = ofdm_problem(0, n_users=1, mos_model=mos_model, clip_mos=False)
    assert baselines.upper_bound(problem) == pytest.approx(score("lin-wang", problem), abs=1e-4)


@given(
    seed=st.integers(0, 10**6),
    n_users=st.integers(1, 6),
    n_subchannels=st.integers(1, 20),
    span_db=st.sampled_from([0, 30, 80, 200]),
    zero_share=st.sampled_from([0, 0.3, 0.9, 1]),
    clip_mos=st.booleans(),
    mos_model=st.sampled_from([web_mos, web_mos, tcp_web_mos, stepped_mos]),
)
def test_every_solver_is_feasible_and_ordered(
    seed, n_users, n_subchannels, span_db, zero_share, clip_mos, mos_model
):
    problem = ofdm_problem(
        seed, n_users, n_subchannels, span_db, clip_mos=clip_mos, mos_model=mos_model
    )
    kept = np.random.default_rng(seed).random((n_users, n_subchannels)) >= zero_share
    problem = replace(problem, snr_per_watt=problem.snr_per_watt * kept)
    scores = {name: score(name, problem) for name in NAMES}
    assert max(scores.values()) <= baselines.upper_bound(problem) < np.inf
    assert scores["joint"] >= max(scores[name] for name in PAPER) - 1e-9


def test_a_user_with_zero_gain_does_not_take_the_others_down():
    problem = ofdm_problem(0)
    problem = replace(problem, snr_per_watt=problem.snr_per_watt * [[1], [0], [1], [1]])
    for name in ("max-min-mos", "lin-wang-normalized", "joint"):
        assert list(score(name, problem).rate_bps > 1e4) == [True, False, True, True]
    assert baselines.upper_bound(problem) == 1
