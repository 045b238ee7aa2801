"""The released ids, baselines and zoo agents give the released numbers."""

import pytest

from qoe_gym import agents
from tests.release import measures
from tests.release.pins import assert_holds, pinned

# Other processors round differently in SIMD sums and in exp and log. Solvers that stop at a
# tolerance, and float32 networks, magnify that.
ROLL_OUT_TOLERANCE = 1e-4
SCORE_TOLERANCE = 2e-3


@pytest.mark.parametrize(("name", "mode"), measures.CASES)
def test_a_seeded_roll_out_is_the_released_one(name, mode):
    expected = pinned("roll_outs")[f"{name} {mode}"]
    assert_holds(measures.roll_out(name, mode), expected, ROLL_OUT_TOLERANCE)


@pytest.mark.parametrize("name", measures.IDS)
def test_the_zoo_agent_keeps_its_score(name):
    found = measures.scores(name, {"zoo": agents.load(name)})
    assert_holds(found["zoo"], pinned("scores")[name]["zoo"], SCORE_TOLERANCE)


@pytest.mark.slow
@pytest.mark.parametrize("name", measures.IDS)
def test_each_baseline_and_the_bound_keep_their_scores(name):
    expected = pinned("scores")[name]
    del expected["zoo"]
    policies = {label: label for label in expected if label != "upper bound"}
    assert_holds(measures.scores(name, policies, bound=True), expected, SCORE_TOLERANCE)
