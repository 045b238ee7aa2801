"""Version 1 is version 0's task, with another action and another reward."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qoe_gym import baselines
from qoe_gym.baselines.catalog import episode_bounds
from qoe_gym.envs import registry
from tests.dash import reference
from tests.dash.episodes import STEADY, make, play

SMALL = {"n_users": 3, "video_s": 3, "segment_s": 0.25, "n_subcarriers": 4, "buffer_s": 2}
NAMES = ("DASH", "DASHMobile", "DASHClient")


def rungs(env, user=0):
    return env.simulator.chunks["rung"][0, user].tolist()


@pytest.mark.parametrize(
    ("name", "control"),
    [("DASHMobile", "both"), ("DASH", "clients"), ("DASH", "base_station"), ("DASHClient", None)],
)
def test_every_baseline_plays_the_same_episode_on_both_versions(name, control):
    options = {**SMALL, "video_s": 2, "arrival_spread_s": 0.3}
    options |= {"control": control} if control else {}
    old, new = make(f"{name}-v0", **options), make(f"{name}-v1", **options)
    for policy in set(baselines.names(f"{name}-v0", **options)) - {"constant", "random", "blind"}:
        rewards, _ = play(old, policy)
        assert [info["score"] for info in play(new, policy)[1]] == rewards.tolist(), policy


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=5, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6), reserve=st.floats(0, 5))
def test_at_full_prices_shaping_only_moves_reward_between_steps(name, seed, reserve):
    prices = {"shaped_stall_share": 1, "shaped_startup_share": 1, "shaped_reserve": reserve}
    env = make(f"{name}-v1", **SMALL, **prices, arrival_spread_s=0.3, screens=(1,))
    env.action_space.seed(seed)
    rewards, infos = play(env, lambda _: env.action_space.sample(), seed)
    qoe = infos[-1]["qoe"].mean()
    assert sum(info["score"] for info in infos) == pytest.approx(qoe)
    middle, unit = 4 * np.log(900) + 31, np.log(20) * (10 if name == "DASHClient" else 1)
    assert rewards.sum() == pytest.approx((qoe - middle) * 12 / unit)
    np.testing.assert_allclose(rewards, [info["viewer_reward"].mean() for info in infos])


def test_the_shaped_reward_discounts_stalls_and_start_up_by_their_shares():
    env = make("DASHClient-v1", **STEADY, video_s=4)
    rewards, infos = play(env, lambda _: 2)  # Each chunk takes 2 s: 2 s to start, then 3 stalls.
    assert infos[-1]["qoe"][0] == pytest.approx(reference.qoe_from_log(env.simulator, 0))
    expected = 4 * 4 * np.log(4) - 0.1 * 300 * 3 - 0.03 * 4 * 20 * 2
    assert rewards.sum() == pytest.approx(expected / (10 * np.log(8)))


@pytest.mark.parametrize(("level", "rung"), [(-1, 1), (-0.3, 3), (0, 4), (1, 5)])
def test_level_scales_the_throughput_that_is_rounded_up(level, rung):
    ladder = (100e3, 400e3, 500e3, 900e3, 1500e3, 2000e3)  # The link has 1 Mbit/s.
    env = make("DASH-v1", **{**STEADY, "bitrates_bps": ladder}, video_s=4, slots_per_step=1)
    play(env, lambda _: np.array([0, 0, 0, 0, level]))
    assert rungs(env)[0] == 0 and rungs(env)[2:] == [rung] * 2


def test_action_0_is_the_papers_benchmark_rounded_up():
    env = make("DASH-v1", **SMALL)
    play(env, "pwf+rm-up")
    expected = [rungs(env, user) for user in range(3)]
    play(env, "constant")
    assert [rungs(env, user) for user in range(3)] == expected


def test_at_the_lowest_spread_the_viewers_own_entries_do_nothing():
    env, logs = make("DASH-v1", **SMALL), []
    for own in (-1.0, 1.0):
        action = np.array([own, own, 0, 0, -own, -own, -1, 0, -0.2], np.float32)
        play(env, lambda _, action=action: action)
        logs.append(env.simulator.chunks.tolist())
    assert logs[0] == logs[1]


def test_the_decoder_does_not_know_the_objective():
    other = {"quality_alpha": (1, 9, 3), "rebuffering_weight": 0, "startup_weight": 500}
    logs = []
    for options in ({}, other):
        env = make("DASH-v1", **SMALL, **options)
        env.action_space.seed(0)
        play(env, lambda _, env=env: env.action_space.sample())
        logs.append(env.simulator.chunks.tolist())
    assert logs[0] == logs[1]


def test_constants_reach_the_rules():
    env = make("DASHClient-v1", **STEADY, video_s=8)
    for policy, last in [
        ("rm", 1), ("rm-up", 2), ("rm(safety=0.4)", 0), ("bba(reservoir_s=20)", 0),
        ("bba(reservoir_s=0,cushion_s=0.5)", 2),
    ]:  # fmt: skip
        play(env, policy)
        assert rungs(env)[-1] == last, policy
    env = make("DASH-v1", **SMALL, mean_gain_db=10)
    scores = {
        play(env, policy)[0].sum()
        for policy in ("bsop+rm", "bsop+rm(floor_s=1)", "bsop+bba", "bsop+bba(reservoir_s=0)")
    }
    assert len(scores) == 4
    with pytest.raises(ValueError, match="cushion_s must be"):
        baselines.make("bsop+bba(cushion_s=0)", env)


def test_a_synthetic_link_follows_the_seed_and_has_no_bound():
    env = make("DASHClient-v1", synthetic_link=True, video_s=20)
    first, second, again = (play(env, "rm", seed)[0].tolist() for seed in (0, 1, 0))
    assert first == again != second
    simulator, log = env.simulator, env.simulator.chunks[0, 0]
    assert simulator.on_own_link().all() and (log["finish_slot"] > log["request_slot"]).all()
    assert episode_bounds(registry.find("DASHClient-v1"), {"synthetic_link": True}, [0]) is None
    with pytest.raises(ValueError, match="give one of them"):
        make("DASHClient-v1", synthetic_link=True, traces="logs")
