import gymnasium as gym
import numpy as np
import pytest

from qoe_gym import baselines
from qoe_gym.mos.web import tcp_web_mos, web_mos
from qoe_gym.ofdm import OFDMAllocation, OFDMProblem
from qoe_gym.ofdm.codec import OFDMCodec

FIELDS = {
    "snr_per_watt": [[6.0, 1.0], [1.0, 30.0]],
    "page_bits": [2e3, 8e3],
    "power_w": 1.0,
    "subchannel_hz": 1e3,
}


def test_score_by_hand():
    score = OFDMProblem(**FIELDS).evaluate(OFDMAllocation([0, 1], [0.5, 0.5]))
    np.testing.assert_allclose(score.rate_bps, [2e3, 4e3])
    assert score == pytest.approx(4.6746 - 1.120 * np.log(2))


def test_clipping_can_be_turned_off():
    starved = OFDMAllocation([0, -1], [1.0, 0.0])
    assert OFDMProblem(**FIELDS).evaluate(starved) == 1
    assert -np.inf < OFDMProblem(**FIELDS, clip_mos=False).evaluate(starved) < 0


def test_tcp_delay_by_hand_and_in_the_limit():
    # Seven segments in flight make two idle cycles: 5 RTT + (page + 2 MSS - 6 MSS) / rate.
    mos = tcp_web_mos(7e5, 1e6, round_trip_s=0.1, segment_bits=1e4)
    assert mos == pytest.approx(4.6746 - 1.120 * np.log(0.5 + 9.6e5 / 7e5))
    rates, pages = np.geomspace(1, 1e10, 500)[:, None], np.array([1e3, 1e5, 1e7])
    np.testing.assert_allclose(tcp_web_mos(rates, pages, round_trip_s=0), web_mos(rates, pages))
    assert (np.diff(tcp_web_mos(rates, pages), axis=0) > 0).all()


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("snr_per_watt", [[1.0, -1.0], [1.0, 1.0]]),
        ("snr_per_watt", [[1.0, np.nan], [1.0, 1.0]]),
        ("snr_per_watt", [[1.0, 1e300], [1.0, 1.0]]),
        ("snr_per_watt", [[], []]),
        ("page_bits", [1.0]),
        ("page_bits", [1.0, 0.0]),
        ("power_w", np.inf),
        ("mos_model", "tcp"),
        ("clip_mos", "no"),
    ],
)
def test_bad_problems_are_named(field, value):
    with pytest.raises(ValueError, match=field):
        OFDMProblem(**{**FIELDS, field: value})


@pytest.mark.parametrize(
    ("owner", "power_w", "cause"),
    [([0, 2], [0, 0], "owner"), ([0, 1], [0.6, 0.5], "budget"), ([0, 1], [-0.1, 0], "power_w")],
)
def test_infeasible_allocations_are_named(owner, power_w, cause):
    with pytest.raises(ValueError, match=cause):
        OFDMProblem(**FIELDS).evaluate(OFDMAllocation(owner, power_w))


def test_mean_gain_follows_the_papers_link_budget():
    env = gym.make("qoe_gym/OFDM-v0", n_subchannels=4096, shadowing_db=0).unwrapped
    env.reset(seed=0)
    distance_m = env.simulator.channel.mean.geometry.distance_m[0]
    mean_gain = env.problem().snr_per_watt.mean(axis=1)
    np.testing.assert_allclose(mean_gain, distance_m**-4 / 1e-13, rtol=0.06)


def test_joint_is_near_the_bound_and_the_compact_action_near_joint():
    env = gym.make("qoe_gym/OFDM-v0").unwrapped
    codec, rows = OFDMCodec(env.config, "compact"), []
    for seed in range(40):
        env.reset(seed=seed)
        problem = env.problem()
        joint = baselines.solve("joint", problem)
        greedy = problem.evaluate(baselines.solve("max-min-mos", problem))
        compact = env.step(codec.encode(problem, joint, np.arange(10)))[1]
        constant = env.step(np.zeros(20))[1]
        rows.append(
            [baselines.upper_bound(problem), problem.evaluate(joint), greedy, compact, constant]
        )
    bound, joint, greedy, compact, constant = np.mean(rows, axis=0)
    assert 0 <= bound - joint < 0.02
    assert compact > greedy - 0.05 > constant + 0.5


@pytest.mark.parametrize("env_id", ["OFDM-v0", "OFDMMobile-v0"])
@pytest.mark.parametrize("options", [{"n_subchannels": 1}, {"n_users": 1, "mos_model": "tcp"}])
def test_baselines_run_at_the_edges(env_id, options):
    report = baselines.compare(
        env_id, baselines.names(env_id), episodes=2, episode_length=3, **options
    )
    assert all(1 <= report[name].score <= 5 for name in baselines.names(env_id))


def test_memory_beats_the_per_slot_optimum():
    names = ["gradient", "joint", "proportional-fair"]
    report = baselines.compare("OFDMMobile-v0", names, 6, bound=False, episode_length=20)
    assert report.beats("gradient", "joint") and report.beats("gradient", "proportional-fair")
