import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qoe_gym import baselines
from qoe_gym.mos.streaming import log_quality, session_qoe
from qoe_gym.streaming.synthetic import draw_throughput
from qoe_gym.traces import Trace, Video
from tests.abr.reference import ENV_ID, LADDER, on_rates, play, session

PLAN = np.random.default_rng(0).integers(6, size=48)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    n_rows=st.integers(2, 30),
    level_bps=st.sampled_from([3e4, 1e6, 3e7]),
    row_s=st.sampled_from([0.3, 1.0, 5.0]),
    trip_s=st.sampled_from([0.0, 0.08, 1.0]),
    share=st.sampled_from([0.5, 0.95]),
    cap_s=st.sampled_from([4.0, 12.0, 60.0]),
    step_s=st.sampled_from([0.0, 0.5, 3.0]),
)
def test_sessions_equal_the_plain_reference(seed, n_rows, level_bps, row_s, **player):
    rng = np.random.default_rng(seed)
    rates_bps = level_bps * rng.lognormal(size=n_rows) * (rng.random(n_rows) < 0.8)
    rates_bps[rng.integers(n_rows)] = level_bps
    names = {"trip_s": "round_trip_s", "share": "payload_share", "cap_s": "buffer_s"}
    options = {names.get(name, "sleep_step_s"): value for name, value in player.items()}
    env = on_rates(rates_bps, row_s, n_chunks=20, score_first_chunk=True, **options)
    played = play(env, rng.integers(6, size=20))
    ours = [played[name] for name in ("download_s", "stall_s", "sleep_s", "buffer_s")]
    expected = session(rates_bps, row_s, played["chunk_bits"], **player)
    np.testing.assert_allclose(np.transpose(ours), expected, rtol=1e-7, atol=1e-7)
    assert all(seen in env.observation_space for seen in played["observation"])


def test_the_first_chunk_is_fixed_and_unscored_but_the_next_switch_counts_from_it():
    played = play(on_rates([1e6, 1e6], size_spread=0), [0] * 47)
    assert len(played["reward"]) == 47
    assert played["reward"][:2] == pytest.approx([0.3 - 0.45, 0.3])
    assert played["buffer_s"][0] == pytest.approx(8 - 1.2 / 0.95 - 0.08)
    assert play(on_rates([1e6, 1e6], first_rung=3), PLAN)["previous_bitrate_bps"][0] == 1850e3


@pytest.mark.parametrize("qoe", ["linear", "logarithmic", "vmaf"])
def test_each_qoe_is_its_published_formula(qoe):
    vmaf = np.sort(np.random.default_rng(1).uniform(20, 100, (48, 6)))
    video = Video(bitrates_bps=LADDER, segment_s=4, n_segments=48, vmaf=vmaf)
    played = play(gym.make(ENV_ID, qoe=qoe, video=video, throughput_scale=0.3), PLAN)
    rungs, stall_s = np.append(1, PLAN[:47]), played["stall_s"]
    mbps, points = LADDER[rungs] / 1e6, vmaf[np.arange(48), rungs]
    rise, fall = np.diff(points).clip(0), -np.diff(points).clip(max=0)
    expected = {
        "linear": mbps[1:] - 4.3 * stall_s - abs(np.diff(mbps)),
        "logarithmic": np.log(mbps[1:] / 0.3) - 2.66 * stall_s - abs(np.diff(np.log(mbps))),
        "vmaf": 0.8469 * points[1:] - 28.7959 * stall_s + 0.298 * rise - 1.061 * fall - 2.6616,
    }
    assert stall_s.any()
    np.testing.assert_allclose(played["reward"], expected[qoe], atol=1e-9)


@pytest.mark.parametrize("scored", [False, True])
def test_the_mean_of_the_dash_qoe_is_the_papers_session_qoe(scored):
    env = gym.make(ENV_ID, qoe="dash", score_first_chunk=scored, throughput_scale=0.3)
    played = play(env, PLAN)
    quality, stall_s = log_quality(played["bitrate_bps"], 4.0, 31.0), played["stall_s"]
    rebuffering = stall_s[int(scored) :].sum() / (4.0 * len(quality))
    terms = quality.mean(), quality.var(), rebuffering, stall_s[0] * scored
    assert played["reward"].mean() == pytest.approx(session_qoe(*terms, 0.2, 300.0, 20.0))


def test_weights_an_own_reward_and_the_summed_score():
    def own(chunk):
        return (chunk.bitrate_bps - 2 * abs(chunk.bitrate_bps - chunk.previous_bitrate_bps)) / 1e6

    weighted = play(gym.make(ENV_ID, stall_weight=0, switch_weight=2), PLAN)
    np.testing.assert_allclose(
        play(gym.make(ENV_ID, reward=own), PLAN)["reward"], weighted["reward"]
    )
    mean, total = (
        baselines.compare(ENV_ID, ["bola"], 2, progress=False, n_chunks=6, score=score)
        for score in ("mean", "sum")
    )
    assert (total["bola"].score, total.bound) == pytest.approx(
        (5 * mean["bola"].score, 5 * mean.bound)
    )


def test_the_observation_holds_all_that_pensieves_does():
    env = gym.make(ENV_ID)
    played, player = play(env, PLAN, seed=3), env.unwrapped.simulator.player
    seen = dict(zip(env.unwrapped.layout, played["observation"][20].astype(float), strict=True))

    def ratios(name, count):
        return np.exp([seen[f"{name}[{index}]"] for index in range(count)])

    rates_bps = played["rate_bps"]
    errors = [
        abs(5 / (1 / rates_bps[at - 5 : at]).sum() / rates_bps[at] - 1) for at in range(15, 20)
    ]
    for found, expected in [
        (1850e3 * ratios("throughput", 8), rates_bps[19:11:-1]),
        (4 * ratios("download_time", 8), played["download_s"][19:11:-1]),
        (4 * 1850e3 * ratios("next_size", 6), player.chunk_bits[21]),
        (1850e3 * np.exp(seen["last_bitrate"]), LADDER[PLAN[19]]),
        (60 * seen["buffer_fill"], played["buffer_s"][19]),
        (48 * seen["progress"], 21),
        (1850e3 * np.exp(seen["throughput_recent"]), 5 / (1 / rates_bps[15:20]).sum()),
        (np.expm1(seen["throughput_error"]), max(errors)),
    ]:
        np.testing.assert_allclose(found, expected, rtol=1e-5)


def test_the_observation_knows_nothing_of_the_traces_future():
    early = np.full(30, 2e6)
    first, second = (play(on_rates([*early, *[late] * 99]), PLAN) for late in (1e5, 1e7))
    n_within = np.argmax(first["download_s"] != second["download_s"])
    assert n_within > 2
    np.testing.assert_array_equal(*(one["observation"][: n_within + 1] for one in (first, second)))


def steady(*rates_bps):
    return [Trace.from_arrays(throughput_bps=[rate, rate], step_s=1.0) for rate in rates_bps]


def first_rates_bps(env, seed):
    env.reset(seed=seed)
    return env.step(np.zeros(env.num_envs, int))[4]["rate_bps"]


BARE = {"round_trip_s": 0, "payload_share": 1}


def test_listed_traces_follow_the_seed_and_then_each_other():
    env = gym.make_vec(ENV_ID, 3, traces=steady(1e6, 2e6, 3e6), trace_order="listed", **BARE)
    assert first_rates_bps(env, 0) == pytest.approx([1e6, 2e6, 3e6])
    assert first_rates_bps(env, 10**30 + 1) == pytest.approx([3e6, 1e6, 2e6])
    assert first_rates_bps(env, None) == pytest.approx([1e6, 2e6, 3e6])


def test_a_comparison_warns_unless_it_plays_each_listed_trace_once(recwarn):
    options = {"traces": steady(1e6, 2e6, 3e6), "trace_order": "listed", "n_chunks": 2}
    baselines.compare(ENV_ID, ["bola"], 3, bound=False, progress=False, **options)
    assert not recwarn
    with pytest.warns(UserWarning, match="ask for 3 episodes"):
        baselines.compare(ENV_ID, ["bola"], 2, bound=False, progress=False, **options)


def test_a_floor_changes_the_reward_and_not_the_score():
    plain, floored = (play(gym.make(ENV_ID, reward_floor=floor), PLAN) for floor in (None, -1))
    assert plain["reward"].min() < -1
    np.testing.assert_array_equal(floored["reward"], plain["reward"].clip(-1))
    np.testing.assert_array_equal(floored["score"], plain["reward"])


def test_training_draws_the_trace_the_row_and_the_noise():
    stairs = Trace.from_arrays(throughput_bps=[1e7, 1e8], step_s=1000.0)
    env = gym.make_vec(ENV_ID, 2000, traces=[*steady(1e6), stairs], **BARE)
    rates_bps = first_rates_bps(env, 0)
    decade = np.rint(np.log10(rates_bps))
    assert np.bincount(decade.astype(int) - 6) / 2000 == pytest.approx([0.5, 0.25, 0.25], abs=0.04)
    quartiles = np.percentile(10**decade / rates_bps, [0, 25, 50, 75, 100])
    assert quartiles == pytest.approx([0.9, 0.95, 1.0, 1.05, 1.1], abs=0.006)


def test_scaled_and_synthetic_episodes_mix_with_the_files():
    options = {"synthetic_share": 0.3, "throughput_scale": (1, 4), "download_noise": 0, **BARE}
    env = gym.make_vec(ENV_ID, 2000, traces=steady(1e11), **options)
    scales = first_rates_bps(env, 0) / 1e11
    assert (scales < 1).mean() == pytest.approx(0.3, abs=0.04)
    assert np.percentile(scales[scales >= 1], [0, 50, 100]) == pytest.approx([1, 2, 4], rel=0.06)


def test_the_link_and_its_noise_do_not_depend_on_actions():
    env, found = gym.make(ENV_ID, n_chunks=5), []
    for rung in (0, 5):
        play(env, [rung] * 4, seed=7)
        env.reset()
        found.append(env.unwrapped.problem())
    np.testing.assert_array_equal(found[0].rows, found[1].rows)
    assert found[0].links == found[1].links


def test_synthetic_traces_are_wide():
    rates = np.empty((1000, 200))
    for key, row in enumerate(rates):
        draw_throughput(key, 1.0, row)
    slow, fast = np.percentile(rates.mean(axis=1), [3, 97])
    calm, rough = np.percentile(np.log(rates).std(axis=1), [3, 97])
    has_outage = rates.min(axis=1) < 0.03 * np.median(rates, axis=1)
    assert rates.min() > 0 and slow < 0.3 and fast > 15 and calm < 0.1 and rough > 1
    assert 0.1 < has_outage.mean() < 0.3


@pytest.mark.parametrize("rate_bps", [1e-3, 1e12])
def test_extreme_links_stay_finite(rate_bps):
    env = on_rates([rate_bps, 0.0], round_trip_s=0, n_chunks=20)
    played = play(env, baselines.make("robust-mpc", env))
    assert np.isfinite(played["reward"]).all()
    assert all(seen in env.observation_space for seen in played["observation"])


def test_a_finished_episode_stands_still():
    env = gym.make(ENV_ID, n_chunks=3)
    play(env, [2, 2])
    before = env.unwrapped.simulator.observe()[0]
    observation, reward, terminated, *_ = env.step(5)
    assert (observation == before).all() and reward == 0 and terminated


SHORT = Video(bitrates_bps=[1e5, 2e5, 4e5], segment_s=2, n_segments=60)


def test_a_video_sets_the_ladder_and_limits_the_length():
    for n_chunks, n_steps in ((48, 47), (None, 59), (5, 4)):
        env = gym.make(ENV_ID, video=SHORT, n_chunks=n_chunks)
        assert env.action_space.n == 3
        assert play(env, [2] * 60)["chunk_bits"].tolist() == [8e5] * n_steps


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_users": 2}, "n_users"),
        ({"qoe": "mos"}, "linear"),
        ({"bitrates_bps": [2e5, 1e5]}, "ascending"),
        ({"bitrates_bps": []}, "ascending"),
        ({"n_chunks": 1}, "at least 2"),
        ({"n_chunks": None}, "needs video="),
        ({"n_chunks": 10**9}, "n_chunks"),
        ({"buffer_s": 3}, "at least one chunk"),
        ({"first_rung": 6}, "from 0 to 5"),
        ({"first_rung": 0, "score_first_chunk": True}, "leave out first_rung"),
        ({"throughput_scale": (2, 1)}, "lower limit first"),
        ({"trace_order": "listed", "synthetic_share": 0.5}, "files only"),
        ({"video": SHORT, "qoe": "vmaf"}, "VMAF"),
        ({"video": SHORT, "n_chunks": 61}, "has 60"),
        ({"video": SHORT, "segment_s": 2}, "leave out segment_s"),
        ({"video": SHORT, "size_spread": 0}, "synthetic video"),
        ({"traces": "no such folder"}, "no such folder"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        gym.make(ENV_ID, **options)
