from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qoe_gym import baselines
from qoe_gym.cognitive import CognitiveProblem
from qoe_gym.mos.logarithmic import log_rate_mos
from qoe_gym.simulation.codec import History
from tests.ofdm.reference import cognitive_problem, convex_optimum, grid_optimum

PAPER = ["dai-wang", "max-throughput", "max-min"]
NAMES = [*PAPER, "joint", "round-robin", "proportional-fair"]


def saturating_mos(rate_bps):
    return 5 - 4 * np.exp(-rate_bps / 5e4)


def score(name, problem):
    return problem.evaluate(baselines.solve(name, problem))


@pytest.mark.parametrize("seed", range(8))
def test_barrier_agrees_with_cvxpy(seed):
    problem = cognitive_problem(seed, n_primary=seed % 4, clip_mos=False)
    if seed >= 4:  # The 80 dB lie between the users, not within each.
        fading = np.random.default_rng(seed).exponential(size=(4, 24))
        problem = replace(problem, snr_per_watt=np.geomspace(1, 1e8, 4)[:, None] * fading)
    owner = baselines.solve("dai-wang", problem).owner
    mean, lowest = score("dai-wang", problem), score("max-min", problem).mos.min()
    assert mean == pytest.approx(convex_optimum(problem, owner, "mean"), abs=1e-4)
    assert lowest == pytest.approx(convex_optimum(problem, owner, "lowest"), abs=1e-4)
    total = convex_optimum(problem, problem.snr_per_watt.argmax(axis=0), "total")
    assert score("max-throughput", problem).rate_bps.sum() == pytest.approx(total, rel=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_owners_follow_table_one(seed):
    problem = cognitive_problem(seed)
    most_w = np.minimum(0.5, (5e-13 / problem.leakage).min(axis=0))
    rate = np.log(1 + most_w * problem.snr_per_watt)
    owner, total = np.full(24, -1), np.zeros(4)
    for turn in range(24):
        choosing = total == 0 if turn < 4 else total == total.min()
        offers = rate * choosing[:, None] * (owner < 0)
        user, n = np.unravel_index(offers.argmax(), offers.shape)
        owner[n] = user
        total[user] += rate[user, n]
    np.testing.assert_array_equal(baselines.solve("dai-wang", problem).owner, owner)


@pytest.mark.parametrize(
    "fields", [{}, {"clip_mos": False}, {"subchannel_hz": 1e3}, {"mos_model": saturating_mos}]
)
@pytest.mark.parametrize("seed", range(4))
def test_joint_and_bound_against_exhaustive_search(seed, fields):
    problem = cognitive_problem(seed, 2, 3, 40, **fields)
    best = grid_optimum(problem)
    assert best - 0.05 <= score("joint", problem) <= baselines.upper_bound(problem) >= best


@pytest.mark.parametrize("clip_mos", [True, False])
def test_the_bound_for_any_model_matches_the_closed_form(clip_mos):
    problem = cognitive_problem(0, 8, clip_mos=clip_mos)
    disguised = replace(problem, mos_model=lambda rate_bps: log_rate_mos(rate_bps))
    assert 0 <= baselines.upper_bound(disguised) - baselines.upper_bound(problem) < 3e-3


def test_joint_gives_up_on_a_hopeless_user():
    problem = CognitiveProblem(
        snr_per_watt=[[1e3] * 4, [0.1] * 4],
        leakage=[],
        interference_limit_w=[],
        power_w=1,
        subchannel_hz=1e4,
    )
    alone = log_rate_mos(4e4 * np.log2(251))
    assert score("joint", problem) == pytest.approx((alone + 1) / 2, abs=1e-4)
    assert baselines.upper_bound(problem) == pytest.approx((alone + 1) / 2, abs=1e-3)


@given(
    seed=st.integers(0, 10**6),
    n_users=st.integers(1, 6),
    n_subchannels=st.integers(1, 20),
    n_primary=st.integers(0, 3),
    span_db=st.sampled_from([0, 30, 80, 200]),
    zero_share=st.sampled_from([0, 0.3, 0.9, 1]),
    clip_mos=st.booleans(),
    mos_model=st.sampled_from([log_rate_mos, log_rate_mos, saturating_mos]),
)
def test_every_solver_is_feasible_and_ordered(
    seed, n_users, n_subchannels, n_primary, span_db, zero_share, clip_mos, mos_model
):
    problem = cognitive_problem(
        seed, n_users, n_subchannels, span_db, n_primary, clip_mos=clip_mos, mos_model=mos_model
    )
    kept = np.random.default_rng(seed).random((n_users, n_subchannels)) >= zero_share
    problem = replace(problem, snr_per_watt=problem.snr_per_watt * kept)
    scores = {name: score(name, problem) for name in NAMES}
    assert max(scores.values()) <= baselines.upper_bound(problem) < np.inf
    assert scores["joint"] >= max(scores[name] for name in PAPER)


def test_classical_schedulers_use_the_history():
    problem = cognitive_problem(0, n_users=3, n_subchannels=2, span_db=0)

    def owners(name, carried_bps, turn):
        history = History(np.arange(3), np.array(carried_bps), np.full(3, 0.1), turn)
        return list(baselines.solve(name, problem, history=history).owner)

    assert [owners("round-robin", [0.0] * 3, turn) for turn in range(3)] == [[0, 1], [2, 0], [1, 2]]
    assert owners("proportional-fair", [1e6, 1e3, 1e6], 0) == [1, 1]
