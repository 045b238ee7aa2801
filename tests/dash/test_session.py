import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qoe_gym import baselines
from qoe_gym.dash import SlotAllocation
from tests.dash import reference
from tests.dash.episodes import STEADY, make, play, score

UNLIKE = {
    "n_users": 3,
    "n_subcarriers": 8,
    "mean_gain_db": (8.0, 12.0, 10.0),
    "bitrates_bps": ((100e3, 900e3, 2e6), (200e3, 3e6), (100e3, 200e3, 300e3, 400e3)),
    "buffer_s": (3.0, 3.0, 0.8),
    "quality_alpha": (4.0, 6.0, 2.0),
    "quality_beta": (31.0, 20.0, 40.0),
    "segment_s": 0.333,
    "video_s": 3.0,
    "arrival_spread_s": 0.5,
    "time_limit_factor": 20,
}


def quality(kbps):
    return 4 * math.log(kbps) + 31


def steady_episode(rungs, **options):
    env = make("DASHClient-v0", **STEADY, video_s=len(rungs), **options)
    rewards, infos = play(env, rungs.__getitem__)
    return rewards, infos, env.simulator.chunks[0, 0]


def test_a_stall_by_hand():
    # Chunks land at 0.5, 2.5 and 2.75 s. The first has played out at 1.5 s.
    rewards, infos, log = steady_episode([1, 2, 0])
    assert log["finish_slot"].tolist() == [100, 500, 550]
    qualities = [quality(500), quality(2000), quality(250)]
    last = infos[-1]
    assert (last["startup_s"], last["rebuffering"]) == pytest.approx((0.5, 1 / 3))
    assert (last["quality"], last["variance"]) == pytest.approx(
        (np.mean(qualities), np.var(qualities))
    )
    assert rewards.sum() == pytest.approx(np.mean(qualities) - 0.2 * np.var(qualities) - 100 - 10)


def test_a_full_buffer_by_hand():
    # With room for 2 s, a request waits until 1 s is left; the wait is not download time.
    _, infos, log = steady_episode([0] * 4, buffer_s=2.0)
    assert log["request_slot"].tolist() == [0, 50, 250, 450]
    assert log["finish_slot"].tolist() == [50, 100, 300, 500]
    assert infos[-1]["rebuffering"] == 0
    env = make("DASHClient-v0", **STEADY, buffer_s=2.0)
    env.reset(seed=0)
    for _ in range(4):
        throughput = env.step(0)[0][env.layout.index("user0.throughput_recent")]
        assert 500e3 * math.exp(throughput) == pytest.approx(1e6)


def test_the_last_chunk_ends_the_episode_and_is_charged_its_stall():
    _, infos, _ = steady_episode([0, 2])
    assert infos[-1]["time_s"] == pytest.approx(2.25)
    assert infos[-1]["rebuffering"] == pytest.approx(1.0 / 2)
    assert infos[-1]["unfinished"] == 0 and not infos[-1]["active"].any()


def test_a_viewer_that_has_finished_does_not_stall():
    env = make(**{**STEADY, "n_users": 2, "bitrates_bps": (100e3,)}, video_s=2, arrival_spread_s=60)
    _, infos = play(env, "constant")
    assert infos[-1]["time_s"] > 5 and infos[-1]["rebuffering"] == 0


@pytest.mark.parametrize(
    ("video_s", "segment_s", "count"),
    [(None, 1.0, 300), (2.1, 0.3, 7), (5.0, 2.0, 3), (0.1, 1.0, 1)],
)
def test_one_step_for_each_chunk(video_s, segment_s, count):
    env = make("DASHClient-v0", **STEADY, video_s=video_s, segment_s=segment_s)
    assert len(play(env, "constant")[0]) == count


def test_an_unfinished_video_by_hand():
    # At 2 s a chunk, the limit of 6 s cuts off the last of 3 chunks; only the first two play.
    env = make(
        "DASHClient-v0",
        **{**STEADY, "bitrates_bps": (250e3, 2.2e6)},
        video_s=3,
        time_limit_factor=2,
    )
    rewards, infos = play(env, lambda step: 1)
    qualities = [quality(2200), quality(2200), quality(250)]
    stall_s = (4.4 - 3.2) + (6.0 - 5.4) + 1.0
    assert infos[-1]["unfinished"] == pytest.approx(1 / 3)
    expected = np.mean(qualities) - 0.2 * np.var(qualities) - 300 * stall_s / 3 - 20 * 2.2
    assert rewards.sum() == pytest.approx(expected) == infos[-1]["qoe"][0]


@pytest.mark.parametrize("qoe", ["session", "stable"])
def test_starving_a_viewer_never_pays(qoe):
    env = make(
        n_users=2, n_subcarriers=2, mean_gain_db=15, video_s=12, action_mode="direct", qoe=qoe
    )

    def starve(first_step, last_step):
        served, starved = np.zeros((2, 5)), np.zeros((2, 5))
        served[:, -1] = starved[:, -1] = -1
        starved[0, :4] = -1
        return lambda step: (starved if first_step <= step < last_step else served).ravel()

    never, late, again = (score(env, starve(*steps)) for steps in [(0, 1e9), (0, 200), (0, 0)])
    assert never < late < again
    assert score(env, starve(5, 1e9)) < score(env, starve(5, 200)) < again


@pytest.mark.parametrize("mode", ["compact", "direct"])
def test_the_plain_reference_matches(mode):
    """Slot by slot, with rates from `SlotProblem.evaluate`, which refuses what is infeasible."""
    env = make(**UNLIKE, action_mode=mode, slots_per_step=1)
    env.reset(seed=1)
    state, rng = env.simulator.viewers[0], np.random.default_rng(0)
    viewers = [
        reference.Viewer(key, ladder, limit_s, arrival)
        for key, ladder, limit_s, arrival in zip(
            state["key"],
            UNLIKE["bitrates_bps"],
            UNLIKE["buffer_s"],
            state["arrival_slot"],
            strict=True,
        )
    ]
    slot, over = 0, False
    while not over:
        problem = env.problem()
        action = np.clip(rng.normal(0, 0.7, env.action_space.shape), -1, 1).reshape(3, -1)
        rungs = [
            min(int((entry + 1) / 2 * len(viewer.ladder)), len(viewer.ladder) - 1)
            for entry, viewer in zip(action[:, -1], viewers, strict=True)
        ]
        *_, over, _, info = env.step(action.ravel())

        def rates_for(has_data, problem=problem, action=action):
            if mode == "direct":
                return problem.evaluate(SlotAllocation(*env.simulator.held[0])).rate_bps
            weight = has_data * np.exp(np.sinh(2.5 * action[:, 0]) / 2)
            weighted = dataclasses.replace(problem, weight=weight)
            return weighted.evaluate(baselines.solve("bsop", weighted)).rate_bps

        reference.run_slot(viewers, slot, env.config, 10, rungs, rates_for)
        np.testing.assert_allclose(info["buffer_s"], [v.buffer_s for v in viewers], atol=1e-9)
        assert (info["buffer_s"] <= np.add(UNLIKE["buffer_s"], 1e-9)).all()
        slot += 1
    assert env.simulator.chunks["finish_slot"][0].tolist() == [v.landed for v in viewers]
    assert env.simulator.chunks["rung"][0].tolist() == [v.rungs for v in viewers]
    assert info["rebuffering"] == pytest.approx(np.mean([v.stall_s for v in viewers]) / 3.33)
    assert info["startup_s"] == pytest.approx(np.mean([v.startup_s for v in viewers]))
    assert info["rebuffering"] > 0


@given(
    seed=st.integers(0, 10**6),
    name=st.sampled_from(["DASH-v0", "DASHClient-v0"]),
    qoe=st.sampled_from(["session", "stable"]),
)
def test_rewards_add_up_to_eq_5_and_bits_are_conserved(seed, name, qoe):
    env = make(name, **UNLIKE, qoe=qoe, screens=(0.6, 1.5))
    env.action_space.seed(seed)
    rewards, infos = play(env, lambda step: env.action_space.sample(), seed)
    simulator, users = env.simulator, range(env.layout.n_users)
    expected = [reference.qoe_from_log(simulator, user) for user in users]
    assert rewards.sum() == pytest.approx(np.mean(expected), abs=1e-9)
    np.testing.assert_allclose(infos[-1]["qoe"], expected, atol=1e-9)
    np.testing.assert_allclose(sum(info["viewer_reward"] for info in infos), expected, atol=1e-9)
    steps_s = np.diff([0, *(info["time_s"] for info in infos)])
    delivered = steps_s @ np.array([info["rate_bps"] for info in infos])
    ladders, rungs = UNLIKE["bitrates_bps"], simulator.chunks["rung"][0]
    downloaded = [0.333 * np.take(ladders[user], rungs[user]).sum() for user in users]
    np.testing.assert_allclose(delivered, downloaded, rtol=1e-8)


def test_centering_removes_the_same_from_every_policy():
    for policy in ("bsop+udra", "constant"):
        plain, centered = (
            score(make(video_s=5, centered_reward=flag), policy) for flag in (False, True)
        )
        assert plain - centered == pytest.approx(quality(900))


def test_own_quality_model():
    rewards, _, _ = steady_episode([1, 1], quality_model=lambda bps: bps / 1e4)
    assert rewards.sum() == pytest.approx(50 - 20 * 0.5)
