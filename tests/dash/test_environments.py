import json

import numpy as np
import pytest

from qoe_gym import baselines
from qoe_gym.dash.actions import encode_allocation
from tests.dash import reference
from tests.dash.episodes import STEADY, make, play, score

SMALL = {"n_users": 4, "video_s": 6, "n_subcarriers": 8}
MOVING = {**SMALL, "arrival_spread_s": 2.0, "mean_gain_db": 12.0}


def same_log(first, second):
    fields = ("rung", "request_slot", "finish_slot")
    return all(np.array_equal(first.chunks[name], second.chunks[name]) for name in fields)


@pytest.mark.parametrize(("name", "options"), [("DASH-v0", SMALL), ("DASHMobile-v0", MOVING)])
def test_a_held_action_gives_one_session_at_any_step_length(name, options):
    envs = [make(name, **options, slots_per_step=slots) for slots in (7, 100, 333)]
    scores = [score(env, "constant") for env in envs]
    assert scores == pytest.approx([scores[0]] * 3)
    assert all(same_log(envs[0].simulator, env.simulator) for env in envs[1:])


def test_steps_are_split_only_at_start_ups():
    def step_slots(**options):
        _, infos = play(make(**SMALL, **options), "bsop+rm")
        return np.diff([0, *(round(info["time_s"] / 0.005) for info in infos)])[:-1]

    assert (step_slots(split_at_startup=False) == 20).all()
    assert 1 <= (step_slots() != 20).sum() <= 4


def test_the_client_environment_has_the_channel_of_the_same_slot():
    options = {
        **SMALL,
        "speed_mps": 3.0,
        "fading": "epa",
        "shadowing_db": 4.0,
        "path_loss_exponent": 2,
    }
    client, clocked = make("DASHClient-v0", **options), make(**options, slots_per_step=1)
    client.reset(seed=2)
    clocked.reset(seed=2)
    for rung in (5, 0, 5):
        now_s = client.step(rung)[4]["time_s"]
        while clocked.step(clocked.action_space.sample())[4]["time_s"] < now_s - 1e-9:
            pass
        np.testing.assert_array_equal(client.problem().snr_per_watt, clocked.problem().snr_per_watt)


def test_the_papers_fading_and_request_delays():
    env = make(slots_per_step=1)
    env.reset(seed=0)
    gains = []
    for _ in range(40):
        gains.append(env.problem().snr_per_watt)
        env.step(np.zeros(24))
    assert np.mean(gains) == pytest.approx(10**0.5 / (1e-6 * 320e3), rel=0.02)
    assert np.std(gains) == pytest.approx(np.mean(gains), rel=0.03)

    env = make("DASHClient-v0", **{**STEADY, "request_delay_s": 0.05}, video_s=1000)
    play(env, "constant")
    log = env.simulator.chunks[0, 0]
    delays_s = 0.005 * (log["finish_slot"] - log["request_slot"]) - 0.25
    assert (delays_s.mean(), delays_s.std()) == pytest.approx((0.05, 0.05), rel=0.12)


def test_a_direct_action_expresses_the_optimum_from_its_observation():
    env = make(action_mode="direct", control="base_station", slots_per_step=1, request_delay_s=0)
    observation, _ = env.reset(seed=0)
    problem = env.problem()
    seen = 1e4 ** env.layout.split(observation)[0][:, -64:].astype(float) * 64
    np.testing.assert_allclose(seen, problem.snr_per_watt, rtol=1e-5)
    allocation = baselines.solve("bsop", problem)
    info = env.step(encode_allocation(allocation, 1.0).ravel().astype(np.float32))[4]
    np.testing.assert_allclose(info["rate_bps"], problem.evaluate(allocation).rate_bps, rtol=1e-5)


@pytest.mark.parametrize("mode", ["compact", "direct"])
def test_a_late_report_fails_where_the_channel_has_fallen(mode):
    options = {"n_users": 1, "request_delay_s": 0, "slots_per_step": 1, "bitrates_bps": (1e8,)}
    late = make("DASHMobile-v0", **options, action_mode=mode)
    true = make("DASHMobile-v0", **options, report_delay_s=0, link_margin_db=0)
    late.reset(seed=0)
    true.reset(seed=0)
    failures = 0
    for _ in range(60):
        reported, actual = late.problem(), true.problem()
        rate_bps = late.step(np.zeros(late.action_space.shape))[4]["rate_bps"]
        true.step(np.zeros(2))
        chosen = baselines.solve("bsop", reported)
        share, power_w = late.simulator.held[0] if mode == "direct" else vars(chosen).values()
        holds = actual.snr_per_watt >= reported.snr_per_watt
        failures += (~holds & (power_w > 0)).sum()
        expected = reported.evaluate(type(chosen)(share, power_w * holds)).rate_bps
        np.testing.assert_allclose(rate_bps, expected, rtol=1e-6)
    assert failures > 0


def test_mobile_viewers_come_go_and_differ():
    env = make("DASHMobile-v0", **{**MOVING, "n_users": 8, "arrival_spread_s": 10.0})
    policy = baselines.make("gradient", env)
    observation, over, history = env.reset(seed=0)[0], False, []
    while not over:
        observation, _, over, _, info = env.step(policy.predict(observation)[0])
        blocks = env.layout.split(observation)[0]
        np.testing.assert_array_equal(blocks[:, 0], info["active"])
        assert not blocks[~info["active"]].any()
        middle_bps, band_hz = 900e3, env.config.n_subcarriers * env.config.subcarrier_hz
        load = np.log(max(info["active"].sum(), 1) * middle_bps / band_hz)
        assert observation[env.layout.index("load")] == pytest.approx(load, abs=1e-6)
        history.append(blocks)
    feature = dict(zip(env.layout.user_features, np.moveaxis(history, 2, 0), strict=True))
    assert len(set(feature["active"].argmax(axis=0))) > 4
    assert len(set(feature["sensitivity"].max(axis=0))) > 1
    assert len(np.unique(feature["mean_snr"][:, 0])) > 2


def test_own_fading():
    flat = make(**SMALL, fading="none")
    own = make(**SMALL, fading=lambda rng, shape: np.ones(shape), channel_update_slots=30)
    assert score(own, "bsop+rm") == score(flat, "bsop+rm")


@pytest.fixture
def movie(tmp_path):
    sizes = [[2e5, 8e5], [4e5, 3e6], [1e5, 1e6]]
    fields = {"segment_duration_ms": 2000, "bitrates_kbps": [100, 800], "segment_sizes_bits": sizes}
    (tmp_path / "movie.json").write_text(json.dumps(fields))
    return tmp_path / "movie.json"


def write_network(path, *kbps):
    periods = [{"duration_ms": 4000, "bandwidth_kbps": rate, "latency_ms": 0} for rate in kbps]
    path.write_text(json.dumps(periods))
    return path


def test_real_segment_sizes_on_a_throughput_trace(tmp_path, movie):
    trace = write_network(tmp_path / "link.json", 1000, 1000)
    env = make("DASHClient-v0", traces=trace, video=movie, request_delay_s=0)
    rewards, infos = play(env, lambda step: 1)
    assert env.action_space.n == 2
    assert env.simulator.chunks["finish_slot"][0, 0].tolist() == [160, 760, 960]
    assert infos[-1]["rebuffering"] == pytest.approx(1.0 / 6)
    assert rewards.sum() == pytest.approx(reference.qoe_from_log(env.simulator, 0))
    assert len(play(make("DASHClient-v0", video=movie, video_s=3), "mpc")[0]) == 2


def test_a_link_that_is_too_slow_meets_the_time_limit(tmp_path):
    env = make("DASHClient-v0", traces=write_network(tmp_path / "link.json", 0, 30), video_s=5)
    rewards, infos = play(env, "bba")
    assert infos[-1]["time_s"] == pytest.approx(15) and infos[-1]["unfinished"] >= 0.6
    assert rewards.sum() == pytest.approx(infos[-1]["qoe"][0])


@pytest.mark.parametrize(
    ("name", "policy"), [("DASHMobile-v0", "bsop+rm"), ("DASHClient-v0", "rm")]
)
def test_an_snr_trace_drives_the_cell(tmp_path, name, policy):
    def quality(snr_db):
        (tmp_path / f"{snr_db}.csv").write_text(
            f"time_s,snr_db\n0,{snr_db}\n1,{snr_db}\n2,{snr_db}\n"
        )
        env = make(name, **MOVING, traces=tmp_path / f"{snr_db}.csv")
        last = play(env, policy)[1][-1]
        np.testing.assert_allclose(env.simulator.air.mean.snr, 10 ** (snr_db / 10))
        return last["quality"]

    assert quality(-5) < quality(20) - 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"bitrates_bps": (2e5, 1e5)}, "ascend"),
        ({"bitrates_bps": ()}, "bitrates_bps"),
        ({"bitrates_bps": ((1e5,), (2e5,))}, "2 ladders"),
        ({"buffer_s": (10, 20)}, "buffer_s has 2 values"),
        ({"buffer_s": 0.5}, "at least one chunk"),
        ({"video_s": 1e6}, "limits"),
        ({"n_users": 1024, "n_subcarriers": 65_536}, "limit"),
        ({"slot_s": 0.5, "segment_s": 0.1}, "slot_s"),
        ({"slots_per_step": 0}, "slots_per_step"),
        ({"control": "nobody"}, "control"),
        ({"client": "pensieve"}, "client"),
        ({"quality_model": lambda bps: -bps}, "must not fall"),
        ({"quality_model": lambda bps: 1.0}, "quality_model"),
        ({"video": "missing.mpd"}, "missing.mpd"),
        ({"video": "missing.mpd", "segment_s": 2}, "video_options"),
        ({"video_options": {"segment_s": 2}}, "needs video="),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        make(**options)


@pytest.mark.parametrize(
    "options",
    [
        {"n_subcarriers": 1},
        {"bitrates_bps": (3e5,)},
        {"buffer_s": 1.0},
        {"quality_alpha": 0.0},
        {"variance_weight": 0.0, "rebuffering_weight": 0.0},
        {"mean_gain_db": (-300.0, 5.0, 200.0)},
    ],
)
def test_every_baseline_handles_the_corners(options):
    env = make(**{"n_users": 3, "video_s": 3, "slots_per_step": 100, **options})
    assert all(np.isfinite(score(env, name)) for name in baselines.names("DASH-v0"))
