"""The released ids, baselines and zoo agents give the released numbers."""

import pytest

from qoe_gym import agents
from tests.release import measures
from tests.release.pins import assert_holds, pinned

# Other processors round differently in SIMD sums and in exp and log. Solvers that stop at a
# tolerance, and float32 networks, magnify that.
ROLL_OUT_TOLERANCE = 1e-4
SCORE_TOLERANCE = 2e-3
# Among a session's many late reports, rounding decides whether a few fail. Chunks then end a
# slot apart, which moves a viewer's QoE by up to 1% and the last step's rates by more.
MOBILE_SESSION_TOLERANCE = 2e-2


@pytest.mark.parametrize(("name", "mode"), measures.CASES)
def test_a_seeded_roll_out_is_the_released_one(name, mode):
    expected = pinned("roll_outs")[f"{name} {mode}"]
    found = measures.roll_out(name, mode)
    if name == "DASHMobile-v0":
        session = expected.pop("episode")
        del session["info"]["rate_bps"]
        assert_holds(found["episode"], session, MOBILE_SESSION_TOLERANCE)
    assert_holds(found, expected, ROLL_OUT_TOLERANCE)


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
