"""What the searches and the zoo have stored still plays as it did."""

import numpy as np
import pytest

from qoe_gym import agents, baselines
from qoe_gym.baselines import stored
from qoe_gym.envs import registry
from tests.nr.episodes import ended

pytestmark = pytest.mark.slow
every_id = pytest.mark.parametrize("name", ["NRCell-v0", "NRNetwork-v0", "NRSlicing-v0"])


@every_id
def test_tuned_is_the_best_stored_rule(name):
    found = stored.read(stored.tuned_file(registry.find(name)))["baselines"]
    assert len({record["episodes"] for record in found.values()}) == 1  # or scores do not compare
    best = max(found.keys() - {"triage"}, key=lambda rule: found[rule]["score"])
    first, second = (ended(name, one, episode_length=20)[1] for one in ("tuned", f"{best}-tuned"))
    assert np.array_equal(first.info["mos"], second.info["mos"])


@every_id
def test_tuned_blind_and_the_zoo_beat_proportional_fair(name):
    policies = {"zoo": agents.load(name)} | {one: one for one in ("tuned", "blind", "constant")}
    options = {"bound": False, "progress": False, "shaped_reward": False}
    report = baselines.compare(name, policies, 24, **options)
    assert all(report.beats(one, "constant") for one in ("zoo", "tuned", "blind"))


@pytest.mark.parametrize("name", ["NRCell-v0", "NRSlicing-v0"])
def test_a_compact_action_plays_a_weighted_rule(name):
    """Voice keeps its fairness in compact mode, so there is none here."""
    options = {"service_shares": (1, 1, 0, 1, 1), "episode_length": 40}
    gaming, video = np.log([2.0, 0.5]) / 3
    weights = [0, 0, 0, gaming, video]
    if name == "NRCell-v0":
        action = [*[0] * 20, *weights, -0.5, 0.25, 1]
    else:
        action = [*(entry for weight in weights for entry in (0, weight, 0, 0.25)), -0.5, 1]
    rule = "weighted(rule=4,fairness=0.5,urgency=0.25,gaming_weight=2,video_weight=0.5)"
    ours, theirs = (ended(name, one, 4, **options)[1].info["mos"] for one in (action, rule))
    assert np.median(abs(ours - theirs)) < 1e-3
    assert np.median(abs(ours - ended(name, 0.0, 4, **options)[1].info["mos"])) > 1e-2
