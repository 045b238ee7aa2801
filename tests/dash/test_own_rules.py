"""Functions as `client=` and `scheduler=` play as the built-in rules that they restate."""

import gymnasium as gym
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.envs.episodes import play

SHORT = {"video_s": 12.0, "n_users": 3}


def rate_matching(viewer):
    if viewer.chunk == 0:
        return 0
    recent_bps = 1 / np.mean(1 / viewer.throughputs_bps)
    return max(np.searchsorted(viewer.bitrates_bps, recent_bps, "right") - 1, 0)


def proportional_fair(viewers):
    return 1 / viewers.average_rate_bps


def outcome(name, **options):
    env = gym.make(f"qoe_gym/{name}", **SHORT, **options)
    env.reset(seed=2)
    steps = play(env, 4 if "Client" in name else 20)
    return np.concatenate([[*step[0], step[1]] for step in steps])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("DASH-v0", {"control": "base_station", "slots_per_step": 100}),
        ("DASHMobile-v0", {"control": "base_station", "arrival_spread_s": 0.5}),
        ("DASHClient-v0", {}),
    ],
)
def test_a_client(name, options):
    built_in = outcome(name, client="rm", **options)
    assert_allclose(outcome(name, client=rate_matching, **options), built_in)
    assert not np.allclose(outcome(name, client=lambda viewer: 3, **options), built_in)


@pytest.mark.parametrize(
    ("name", "options"),
    [("DASHMobile-v0", {"control": "clients", "arrival_spread_s": 0.5}), ("DASHClient-v0", {})],
)
def test_a_scheduler(name, options):
    built_in = outcome(name, scheduler="pwf", **options)
    assert_allclose(outcome(name, scheduler=proportional_fair, **options), built_in, atol=1e-4)
    assert not np.allclose(outcome(name, scheduler=lambda _: [1, 9, 9], **options), built_in)


@pytest.mark.parametrize(
    ("option", "result"),
    [
        *(("client", rung) for rung in (99, -1, 0.5, None)),
        *(("scheduler", weights) for weights in ([1, 1], [1, -1, 1], [1, np.nan, 1])),
    ],
)
def test_an_impossible_answer_names_the_option(option, result):
    with pytest.raises(ValueError, match=f"the result of {option}="):
        outcome("DASHClient-v0", **{option: lambda _: result})
