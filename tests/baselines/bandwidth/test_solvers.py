from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import minimize

from qoe_gym.bandwidth import BandwidthAllocation
from qoe_gym.baselines.bandwidth import ba_only, equal_split, fixed_k, opt, ra_ba
from qoe_gym.baselines.bandwidth.bound import upper_bound
from qoe_gym.radio.qam import error_free_bits
from tests.bandwidth import reference
from tests.bandwidth.reference import make_problem, random_problem

SOLVERS = (opt, ra_ba, ba_only, fixed_k, equal_split)


def score(solver, problem):
    return problem.evaluate(solver.solve(problem))


def check_against_grid(seed, n_users, cells, clip_mos=True):
    problem = random_problem(seed, n_users, clip_mos=clip_mos)
    grid, ours = reference.grid_mean_mos(problem, cells), score(opt, problem)
    assert ours >= grid - max(1e-3, 1e-6 * grid)  # Unclipped, MOS runs to millions.
    assert max(grid, ours) <= upper_bound(problem) <= ours * (1.005 if clip_mos else 1.05)


@pytest.mark.parametrize("n_users", [1, 2, 4, 9, 20])
@pytest.mark.parametrize("clip_mos", [True, False])
def test_opt_is_global(n_users, clip_mos):
    check_against_grid(n_users, n_users, 1500, clip_mos)


@pytest.mark.slow
@pytest.mark.parametrize("n_users", [2, 3, 4, 6, 12, 20])
def test_opt_is_global_on_a_finer_grid(n_users):
    for seed in range(60 // n_users):
        check_against_grid(seed, n_users, 5000)


@pytest.mark.parametrize("objective", ["fair", "degradation"])
@pytest.mark.parametrize("seed", range(6))
def test_fairness_against_brute_force(objective, seed):
    problem = random_problem(seed, 3, objective=objective, spread_weight=(0.3, 1.0)[seed % 2])
    mos = reference.grid_mos_vectors(problem, 70)
    mean, spread = mos.mean(axis=1), (mos - problem.reference_mos).std(axis=1)
    assert score(opt, problem).metrics["sigma_over_mu"] <= (spread / mean).min() + 1e-3
    best = (mean - problem.spread_weight * spread).max()
    assert best <= upper_bound(problem) <= max(best, score(opt, problem)) + 0.1


def test_fair_opt_is_the_highest_common_mos():
    problem = make_problem((38, 45, 41, 30), 30e6, objective="fair")
    mos = score(opt, problem).mos
    table = reference.mos_table(problem, 3000)
    assert np.ptp(mos) < 1e-6
    assert (table < mos[0] + 0.01).sum() > 3000 >= (table < mos[0] - 0.01).sum()


@pytest.mark.parametrize("objective", ["fair", "degradation"])
@pytest.mark.parametrize("bandwidth_hz", [10e6, 30e6, 50e6])
def test_ruining_everyone_does_not_win(objective, bandwidth_hz):
    previous = score(opt, make_problem()).mos
    problem = make_problem(bandwidth_hz=bandwidth_hz, objective=objective, previous_mos=previous)
    ruin = problem.evaluate(
        BandwidthAllocation(np.full(4, bandwidth_hz / 4), problem.max_bits_per_symbol)
    )
    assert (ruin.mos == 1).all()
    assert score(opt, problem) > ruin + 0.3
    assert min(score(solver, problem) for solver in (fixed_k, equal_split)) > ruin


def test_one_dead_link_does_not_make_fair_opt_ruin_the_rest():
    result = score(opt, make_problem((40, 40, -np.inf, 40), objective="fair"))
    assert result.mos[[0, 1, 3]].min() > 3.5


@settings(max_examples=80)
@given(reference.problems())
def test_every_solver_is_feasible_and_below_the_bound(problem):
    scores = [score(solver, problem) for solver in SOLVERS]
    assert max(scores) <= upper_bound(problem) < np.inf
    if problem.objective == "mean":
        assert scores[0] >= max(scores) * (1 - 2e-4)


def test_unclipped_optimum_gives_one_file_user_everything():
    result = score(opt, make_problem(clip_mos=False))
    assert result.mos.max() > 330
    assert result.mos.sum() == pytest.approx(result.mos.max(), rel=0.01)


def test_ra_plans_at_the_shannon_limit_and_ba_is_error_free():
    problem = make_problem((35, 40, 45, 42), 30e6)
    planned = ra_ba.allocate_rates(problem)
    assert (planned / np.log2(1 + problem.snr)).sum() == pytest.approx(30e6)
    result = score(ra_ba, problem)
    assert result.metrics["packet_error_rate"] < 4000 * 1e-9
    assert (result.rate_bps <= planned).all()


@pytest.mark.parametrize("rate_mbps", [(150, 4, 120, 60), (40, 30, 20, 10), (200, 90, 200, 90)])
def test_ba_is_the_least_squares_optimum(rate_mbps):
    problem = make_problem((20, 40, 45, 33), 30e6)
    limits = [error_free_bits(snr) for snr in problem.snr]
    numeric = minimize(
        lambda x: np.sum((x[:4] * x[4:] - rate_mbps) ** 2) / 1e3,
        np.r_[[7.5] * 4, limits],
        method="SLSQP",
        bounds=[(0, 30)] * 4 + [(1, limit) for limit in limits],
        constraints={"type": "eq", "fun": lambda x: x[:4].sum() - 30},
        tol=1e-12,
    ).x
    ours = ra_ba.allocate_bandwidth(problem, 1e6 * np.array(rate_mbps, dtype=float))
    assert ours.bandwidth_hz.sum() == pytest.approx(30e6)
    rates = ours.bandwidth_hz * ours.bits_per_symbol / 1e6
    assert rates == pytest.approx(numeric[:4] * numeric[4:], abs=0.01)


def test_ba_only_reuses_the_plan_for_the_full_bandwidth():
    full = make_problem()
    assert score(ba_only, full) == score(ra_ba, full)
    reduced = replace(full, bandwidth_hz=30e6)
    shortfall = ra_ba.allocate_rates(full) - score(ba_only, reduced).rate_bps
    assert shortfall == pytest.approx(np.full(4, shortfall[0]), rel=1e-4)


def test_fixed_k():
    problem = make_problem((40, 25, 50, 40), 30e6)
    bits = fixed_k.solve(problem).bits_per_symbol
    assert (reference.packet_loss(problem.snr, bits) <= 0.01).all()
    assert (reference.packet_loss(problem.snr, bits + 1) > 0.01).all()
    assert fixed_k.solve(problem, bits_per_symbol=8).bits_per_symbol.tolist() == [8] * 4
    with pytest.raises(ValueError, match="bits_per_symbol must be positive"):
        fixed_k.solve(problem, bits_per_symbol=0)
