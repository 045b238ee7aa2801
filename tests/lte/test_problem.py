"""The score of an allocation, and bad input."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qoe_gym.lte import LTEAllocation, LTEProblem
from tests.lte.cases import paper_example, plain_merit, small_problems

GOOD = {"rate_bps": [[9e5, 1e5], [2e5, 9e5]], "plan": [0, 0], "target_mos": [4.4], "quota": [2]}


def test_score_of_the_papers_example():
    problem = paper_example()
    met = problem.evaluate(LTEAllocation([0, 1, 0, 2, 1]))
    assert met == pytest.approx(2541 / (655 + 458 + 248 + 759 + 933))
    assert met.rate_bps.tolist() == [903e3, 879e3, 759e3]
    assert met.metrics == {"outage": 0, "total_rate_bps": 2541e3, "satisfied_users": 3}
    missed = problem.evaluate(LTEAllocation([0, 1, 0, 2, 2]))
    assert missed == pytest.approx(-1 / 3)
    assert missed.metrics["outage"] == 1


def test_one_plans_surplus_does_not_fill_anothers_quota():
    problem = LTEProblem(
        rate_bps=np.full((3, 2), 1e6), plan=[0, 0, 1], target_mos=[4, 4], quota=[1, 1]
    )
    assert problem.evaluate(LTEAllocation([0, 1])) == -0.5
    assert problem.evaluate(LTEAllocation([0, 2])) == 1.0


@given(small_problems(), st.integers(0, 1000))
def test_score_follows_the_definition(problem, seed):
    n_users, n_blocks = problem.rate_bps.shape
    owner = np.random.default_rng(seed).integers(n_users, size=n_blocks)
    minus_missing, total_bps = plain_merit(problem, owner)
    best_bps = problem.rate_bps.max(axis=0).sum()
    share = total_bps / best_bps if best_bps else 1.0
    expected = minus_missing / problem.quota.sum() if minus_missing else share
    assert problem.evaluate(LTEAllocation(owner)) == pytest.approx(expected)


@pytest.mark.parametrize(("clip_mos", "mos", "score"), [(True, 1.0, 1.0), (False, 0.856, -0.5)])
def test_clipping_decides_whether_no_rate_reaches_mos_1(clip_mos, mos, score):
    problem = LTEProblem(
        rate_bps=[[1e6], [0]], plan=[0, 0], target_mos=[1], quota=[2], clip_mos=clip_mos
    )
    result = problem.evaluate(LTEAllocation([0]))
    assert (result, result.mos[1]) == pytest.approx((score, mos), abs=1e-3)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("rate_bps", [[-1, 0], [0, 0]]),
        ("rate_bps", [[np.nan, 0], [0, 0]]),
        ("rate_bps", [[1e300, 0], [0, 0]]),
        ("rate_bps", [[], []]),
        ("rate_bps", [1, 2]),
        ("plan", [0, 1]),
        ("plan", [0]),
        ("target_mos", [5.5]),
        ("target_mos", []),
        ("quota", [3]),
        ("quota", [0.9]),
        ("quota", [1, 1]),
        ("mos_model", "web"),
    ],
)
def test_a_bad_field_is_named(field, value):
    with pytest.raises(ValueError, match=field):
        LTEProblem(**{**GOOD, field: value})


def test_a_quota_above_its_plans_users_is_refused():
    with pytest.raises(ValueError, match=r"quota\[1\] is 2, but that plan has 1"):
        LTEProblem(**{**GOOD, "plan": [0, 1], "target_mos": [4, 4], "quota": [0, 2]})


@pytest.mark.parametrize("owner", [[0], [0, 2], [0, -1], [0, 0.5]])
def test_each_block_needs_one_owner(owner):
    with pytest.raises(ValueError, match="owner"):
        LTEProblem(**GOOD).evaluate(LTEAllocation(owner))
