"""Both readings of RAISES against a plain reference."""

import pytest
from hypothesis import given, settings

from qoe_gym import baselines
from tests.baselines.lte.test_solvers import one_plan
from tests.lte.cases import crowded_problem, small_problems


def plain_raises(problem, strict, ties_to_strongest=True):
    rate, need, plan = problem.rate_bps.tolist(), problem.required_bps, problem.plan
    users, blocks = list(range(len(rate))), range(len(rate[0]))

    def total(user):
        return sum(rate[user][block] for block in blocks if owner[block] == user)

    def happy(candidates):
        return [user for user in candidates if total(user) >= need[user]]

    def beyond_quota(group, which):
        return sum(plan[user] == which for user in group) - problem.quota[which]

    while True:
        owner = [
            max(users, key=lambda u: (rate[u][b], ties_to_strongest * sum(rate[u])), default=0)
            for b in blocks
        ]
        satisfied = happy(range(len(rate)))
        if all(beyond_quota(satisfied, which) >= 0 for which in range(len(problem.quota))):
            return owner
        spare = [user for user in users if beyond_quota(users, plan[user]) > 0]
        if not spare:
            break
        users.remove(min(spare, key=lambda u: sum(rate[u]) / need[u] if need[u] else float("inf")))
    for user in sorted(users, key=lambda u: sum(rate[u])):
        donors = satisfied if strict else happy(range(len(rate)))
        offered = [block for block in blocks if owner[block] in donors and rate[user][block] > 0]
        for block in sorted(offered, key=lambda b: rate[owner[b]][b] / rate[user][b]):
            if happy([user]):
                break
            if total(owner[block]) - rate[owner[block]][block] >= need[owner[block]]:
                owner[block] = user
            elif strict:
                break
    return owner


def assert_as_the_reference(problem):
    assert baselines.solve("raises", problem).owner.tolist() == plain_raises(problem, False)
    for ties in (True, False):
        ours = baselines.solve("raises-strict", problem, ties_to_strongest=ties)
        assert ours.owner.tolist() == plain_raises(problem, True, ties)


@settings(max_examples=60)
@given(small_problems())
def test_small_problems(problem):
    assert_as_the_reference(problem)


@pytest.mark.parametrize("n_blocks", [20, 40])
def test_crowded_problems(n_blocks):
    for seed in range(20):
        assert_as_the_reference(crowded_problem(seed, n_blocks=n_blocks))


def test_strict_stops_where_raises_skips():
    # User 2's first choice is user 1's only block; user 0 could spare its second.
    problem = one_plan([[933, 933, 10], [10, 10, 900], [10, 890, 890]], quota=3)
    assert baselines.solve("raises", problem).owner.tolist() == [0, 2, 1]
    assert baselines.solve("raises-strict", problem).owner.tolist() == [0, 0, 1]
