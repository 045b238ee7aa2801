"""The allocators against the paper's example, brute force and the printed programme."""

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import Bounds, LinearConstraint, milp

from qoe_gym.baselines.lte import ilp, max_rate, raises, rmec
from qoe_gym.baselines.lte.bound import upper_bound
from qoe_gym.baselines.lte.classical import proportional_fair
from qoe_gym.baselines.lte.reallocation import reallocate
from qoe_gym.lte import LTEAllocation, LTEProblem
from qoe_gym.simulation.codec import History
from tests.lte.cases import brute_force, crowded_problem, paper_example, plain_merit, small_problems

HEURISTICS = [rmec.solve, raises.solve, max_rate.solve]
PRINTED_SHARES = np.array([[0.4029, 0, 1, 0, 0], [0.5971, 0.3762, 0, 0, 0], [0, 0.6238, 0, 1, 1]])


def one_plan(rate_kbps, quota, target_mos=4.4):
    return LTEProblem(
        rate_bps=np.array(rate_kbps) * 1e3,
        plan=[0] * len(rate_kbps),
        target_mos=[target_mos],
        quota=[quota],
    )


def test_example_step_1_keeps_the_easiest_users():
    example = paper_example()
    assert rmec.select_users(example).tolist() == [0, 1, 2]
    assert rmec.select_users(one_plan(example.rate_bps / 1e3, quota=2)).tolist() == [1, 2]


def test_selection_weighs_the_rate_against_the_requirement_within_each_plan():
    problem = LTEProblem(
        rate_bps=[[4e5], [3e5], [1e5], [2e5]],
        plan=[0, 0, 1, 1],
        target_mos=[3, 3],
        quota=[1, 1],
        mos_model=lambda rate_bps: rate_bps / [2e5, 1e5, 1e5, 1e5],
    )
    assert rmec.select_users(problem).tolist() == [1, 3]


def test_example_step_2_lp():
    example = paper_example()
    shares = rmec.relaxed_shares(example.rate_bps, example.required_bps)
    assert shares == pytest.approx(PRINTED_SHARES, abs=1e-3)


def test_example_step_2_graph_and_matching():
    rate_bps = paper_example().rate_bps
    node_user, weight = rmec.bipartite_graph(rate_bps, PRINTED_SHARES)
    assert node_user.tolist() == [0, 0, 1, 2, 2, 2]
    edges = [np.flatnonzero(np.isfinite(row)).tolist() for row in weight]
    assert edges == [[0, 2], [2], [0, 1], [4], [3], [1]]
    assert weight[0, [0, 2]].tolist() == [655e3, 248e3]
    assert rmec.minimum_matching(rate_bps, PRINTED_SHARES).tolist() == [0, 1, 0, 2, 2]


def test_example_step_3_and_the_optimum():
    example = paper_example()
    heuristic, optimum = rmec.solve(example), ilp.solve(example)
    assert heuristic.owner.tolist() == [0, 1, 0, 2, 1]
    assert example.evaluate(heuristic).rate_bps.sum() == 2541e3
    assert example.evaluate(optimum).rate_bps.sum() == 2678e3
    assert optimum.proved_optimal


def test_a_donor_may_be_left_with_exactly_its_requirement():
    owner = reallocate(np.full((2, 2), 5.0), np.full(2, 5.0), np.array([0, 0]), np.array([1]))
    assert sorted(owner) == [0, 1]


def test_rmec_drops_the_hardest_user_until_its_lp_is_feasible():
    problem = one_plan([[933, 933], [900, 900], [450, 450]], quota=3)
    assert sorted(rmec.solve(problem).owner) == [0, 1]


def test_raises_drops_the_spare_user_and_takes_the_cheapest_block():
    problem = one_plan([[933, 933, 933], [100, 900, 890], [10, 10, 10]], quota=2)
    assert raises.solve(problem).owner.tolist() == [0, 1, 0]


@settings(max_examples=120)
@given(small_problems())
def test_ilp_equals_brute_force_and_nothing_beats_it(problem):
    best, merit = brute_force(problem)
    allocation = ilp.solve(problem)
    assert allocation.proved_optimal
    assert plain_merit(problem, allocation.owner) == pytest.approx(merit)
    optimum = problem.evaluate(LTEAllocation(best))
    assert optimum <= upper_bound(problem)
    for solve in HEURISTICS:
        assert problem.evaluate(solve(problem)) <= optimum + 1e-12


def printed_optimum_bps(problem):
    """Eq. 8 as printed; None if it is infeasible."""
    rate = problem.rate_bps / 1e3
    n_users, n_blocks = rate.shape
    member = problem.plan == np.arange(len(problem.quota))[:, None]
    one_owner = np.hstack([np.tile(np.eye(n_blocks), n_users), np.zeros((n_blocks, n_users))])
    own_rate = np.repeat(np.eye(n_users), n_blocks, axis=1) * rate.ravel()
    result = milp(
        np.append(-rate.ravel(), np.zeros(n_users)),
        constraints=[
            LinearConstraint(one_owner, 1, 1),
            LinearConstraint(np.hstack([own_rate, -np.diag(problem.required_bps / 1e3)]), 0),
            LinearConstraint(np.pad(member, ((0, 0), (rate.size, 0))), problem.quota),
        ],
        integrality=1,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    return -result.fun * 1e3 if result.success else None


@pytest.mark.parametrize("seed", range(6))
def test_ilp_equals_the_printed_programme(seed):
    problem = crowded_problem(seed, n_users=6, n_blocks=12)
    score, printed_bps = problem.evaluate(ilp.solve(problem)), printed_optimum_bps(problem)
    assert score.metrics["outage"] == (printed_bps is None)
    assert printed_bps is None or score.rate_bps.sum() == pytest.approx(printed_bps)


@pytest.mark.parametrize("seed", range(10))
def test_leaving_out_dear_pairs_keeps_the_optimum(seed, monkeypatch):
    problem = crowded_problem(seed)
    merits = []
    for allowance in (0.0, np.inf):
        monkeypatch.setattr(ilp, "FIRST_ALLOWANCE", allowance)
        allocation = ilp.solve(problem)
        merits.append(plain_merit(problem, allocation.owner))
    assert merits[0] == merits[1]
    scores = [problem.evaluate(solve(problem)) for solve in HEURISTICS]
    assert max(scores) <= problem.evaluate(allocation) <= upper_bound(problem)


def test_ilp_is_not_fooled_by_a_rate_a_hair_too_low():
    required_bps = one_plan([[0]], quota=1).required_bps[0]
    half_bps = required_bps / 2
    rate_bps = [[2e6, 2e6, 2e6, 9e6], [half_bps, half_bps - 1e-3, 10, half_bps + 1]]
    problem = LTEProblem(rate_bps=rate_bps, plan=[0, 0], target_mos=[4.4], quota=[2])
    assert plain_merit(problem, ilp.solve(problem).owner) == pytest.approx(brute_force(problem)[1])


def test_ilp_says_when_its_time_ran_out():
    problem = crowded_problem(0)
    allocation = ilp.solve(problem, time_limit_s=1e-9)
    assert not allocation.proved_optimal
    assert problem.evaluate(allocation) >= problem.evaluate(rmec.solve(problem))
    with pytest.raises(ValueError, match="time_limit_s"):
        ilp.solve(problem, time_limit_s=0)


@pytest.mark.parametrize("solve", [ilp.solve, *HEURISTICS])
@pytest.mark.parametrize(
    ("problem", "score"),
    [
        pytest.param(one_plan([[25, 39], [63, 25]], quota=2), -1, id="nobody satisfiable"),
        pytest.param(one_plan([[933, 933]], 1, target_mos=5), -1, id="target out of reach"),
        pytest.param(one_plan([[933, 25], [39, 655]], quota=0), 1, id="quota 0"),
        pytest.param(one_plan([[0, 0], [933, 655]], quota=2), -0.5, id="a user with no rate"),
        pytest.param(one_plan([[0, 0], [0, 0]], quota=1), -1, id="no rate at all"),
        pytest.param(one_plan([[933]], quota=1), 1, id="one user, one block"),
        pytest.param(one_plan([[933], [933], [933]], quota=3), -2 / 3, id="more users than blocks"),
    ],
)
def test_edge_cases_get_a_valid_assignment(solve, problem, score):
    assert problem.evaluate(solve(problem)) == pytest.approx(score)
    assert upper_bound(problem) == pytest.approx(score)


def test_proportional_fair_favours_the_user_with_the_lower_average():
    problem = one_plan([[900, 900, 900], [300, 100, 200]], quota=0)
    history = History(np.arange(2), np.array([9e5, 1e5]), np.full(2, 0.1), turn=0)
    # Rate over average: 0.3 and 0.15 beat the first user's 0.1, and 0.067 does not.
    assert proportional_fair(problem, history).owner.tolist() == [1, 0, 1]
