import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qoe_gym import baselines
from qoe_gym.bandwidth.codec import BandwidthCodec
from qoe_gym.envs import registry
from tests.bandwidth import reference

SNAPSHOT, MOBILE = "qoe_gym/Bandwidth-v0", "qoe_gym/BandwidthMobile-v0"
OBJECTIVES = ["mean", "fair", "degradation"]


def build(env_id, n_cells=1, seed=0, **options):
    simulator = registry.find(env_id).build(options, n_cells)
    simulator.reset(seeds=range(seed, seed + n_cells))
    return simulator


@given(
    st.integers(0, 10**6),
    st.sampled_from(OBJECTIVES),
    st.sampled_from(["compact", "direct"]),
    st.sampled_from([-10.0, 5.0, 40.0]),
    st.booleans(),
    st.lists(st.floats(-2, 2), min_size=6, max_size=6),
)
def test_reward_is_the_score_of_a_feasible_allocation(seed, objective, mode, snr_db, clip, action):
    options = {"objective": objective, "action_mode": mode, "snr_db": snr_db, "clip_mos": clip}
    simulator = build(SNAPSHOT, seed=seed, n_users=3, fading="rayleigh", **options)
    problem = simulator.problem(0)
    step = simulator.step([action])
    score = problem.evaluate(simulator.allocation(0))
    assert step.reward[0] == pytest.approx(score, abs=1e-9)
    assert step.info["rate_bps"][0] == pytest.approx(score.rate_bps)
    for name, value in score.metrics.items():
        assert step.info[name][0] == pytest.approx(value, abs=1e-9)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("name", ["opt", "ra-ba", "ba-only", "fixed-k", "equal-split"])
def test_a_policy_scores_what_its_solver_does(name, objective):
    own = [(0.2, -5, -0.2, 2e-8), reference.AUDIO, reference.FILE]
    env = gym.make(SNAPSHOT, action_mode="direct", objective=objective, n_users=3, coefficients=own)
    policy = baselines.make(name, env)
    observation, _ = env.reset(seed=1)
    for _ in range(3):
        problem = env.unwrapped.problem()
        observation, reward, *_ = env.step(policy.predict(observation)[0])
        assert reward == pytest.approx(problem.evaluate(baselines.solve(name, problem)), abs=1e-3)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_compact_action_can_express_opt_and_zero_is_far_from_it(objective):
    options = {"objective": objective, "seed": 0, "n_cells": 30}
    simulator = build(SNAPSHOT, **options)
    problems = [simulator.problem(cell) for cell in range(30)]
    allocations = [baselines.solve("opt", problem) for problem in problems]
    best = np.mean([p.evaluate(a) for p, a in zip(problems, allocations, strict=True)])
    actions = np.array(
        [
            simulator.codec.encode(problem, allocation, np.arange(4))
            for problem, allocation in zip(problems, allocations, strict=True)
        ]
    )
    assert simulator.step(actions).reward.mean() > 0.998 * best
    assert build(SNAPSHOT, **options).step(0 * actions).reward.mean() < 0.85 * best


def test_reordering_users_reorders_the_allocation():
    action, order = np.random.default_rng(0).uniform(-1, 1, (4, 2)), [2, 0, 3, 1]
    profiles = np.array(["file", "audio", "audio", "file"])
    pinned = {"shadowing_db": 0, "bandwidth_hz": 30e6}
    first = build(SNAPSHOT, profiles=profiles, **pinned).step([action.ravel()])
    second = build(SNAPSHOT, profiles=profiles[order], **pinned).step([action[order].ravel()])
    assert second.info["mos"][0] == pytest.approx(first.info["mos"][0, order])


def test_options_pin_the_papers_setting():
    problem = build(SNAPSHOT, shadowing_db=0, bandwidth_hz=20e6).problem(0)
    assert problem.snr == pytest.approx([1e4] * 4)
    assert problem.bandwidth_hz == 20e6
    assert problem.coefficients == pytest.approx(reference.make_problem().coefficients)


def test_default_draws():
    simulator = build(SNAPSHOT, 2000)
    snr_db, total_hz = 10 * np.log10(simulator.reported_snr), simulator.spectrum.total_hz
    assert (snr_db.mean(), snr_db.std()) == pytest.approx((40, 5), abs=0.2)
    assert np.quantile(total_hz, [0, 0.5, 1]) == pytest.approx([10e6, 30e6, 50e6], abs=1.5e6)


def test_previous_mos_is_that_of_an_equal_error_free_share_of_the_full_band():
    problem = build(SNAPSHOT, objective="degradation", shadowing_db=0).problem(0)
    expected = [reference.user_mos(problem, user, 12.5e6, 10.0144) for user in range(4)]
    assert problem.previous_mos == pytest.approx(expected, abs=1e-3)


def test_bandwidth_drops_and_recovers():
    simulator = build(MOBILE, 400, n_users=1, mean_drop_s=1.0, mean_full_s=3.0)
    totals = np.array(
        [simulator.step(np.zeros((400, 2))).info["total_bandwidth_hz"] for _ in range(60)]
    )
    dropped = totals < 50e6
    assert dropped.mean() == pytest.approx(0.25, abs=0.03)
    recovery = (~dropped[1:])[dropped[:-1]].mean()
    assert recovery == pytest.approx(0.75 * (1 - np.exp(-0.1 / 1.0 - 0.1 / 3.0)), rel=0.15)
    lasting = dropped[1:] & dropped[:-1]
    assert (totals[1:][lasting] == totals[:-1][lasting]).all()


def test_mos_follows_the_averages_since_each_arrival():
    simulator = build(MOBILE, mean_stay_s=1.0, mean_absence_s=0.3, clip_mos=False)
    coefficients, rng = simulator.config.user_coefficients(), np.random.default_rng(0)
    averages, steps_here, arrivals = np.zeros((2, 8)), np.zeros(8), 0
    for _ in range(40):
        info = simulator.step(rng.uniform(-0.5, 1, (1, 16))).info
        allocation, active = simulator.allocation(0), info["active"][0]
        steps_here = (steps_here + 1) * active
        arrivals += (steps_here == 1).sum()
        rates = [allocation.bandwidth_hz * allocation.bits_per_symbol, info["rate_bps"][0]]
        averages += (rates - averages) / steps_here.clip(1, 10)
        sent, delivered = averages
        b0, b1, b2, b3 = coefficients.T
        with np.errstate(all="ignore"):
            mos = np.exp(b0 + b1 * (1 - delivered / sent) + b2 * 60e6 / delivered + b3 * sent)
        assert info["mos"][0] == pytest.approx(np.where(active, mos, 0), abs=1e-9)
        assert not allocation.bandwidth_hz[~active].any()
    assert arrivals > 16


def test_a_stale_report_loses_packets_that_a_fresh_one_does_not():
    def lost(delay_s):
        simulator = build(MOBILE, 200, report_delay_s=delay_s)
        return simulator.step(np.zeros((200, 16))).info["packet_error_rate"].mean()

    assert lost(0.0) < 1e-5 < 0.005 < lost(0.002) < lost(0.01) / 3


def test_the_observation_gives_back_the_history():
    simulator = build(MOBILE, action_mode="direct")
    for _ in range(15):
        simulator.step(np.full((1, 16), 0.65))
    problem, history = BandwidthCodec(simulator.config, "direct").read(simulator.observe()[0])
    users = history.users
    assert problem.snr == pytest.approx(simulator.problem(0).snr, rel=1e-5)
    carried = (1 - history.weight) * simulator.average_sent_bps[0, users]
    assert history.carried_sent_bps == pytest.approx(carried, rel=1e-4)
    assert (history.carried_sent_bps > 1.01 * history.carried_bps).any()
    assert history.reported_fading == pytest.approx(
        simulator.channel.reported_fading[0, users, 0], rel=1e-5
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"objective": "best"}, "objective"),
        ({"profiles": ["video"]}, "profiles"),
        ({"coefficients": [reference.FILE]}, r"coefficients must have shape \[4, 4\]"),
        ({"coefficients": [(0, 0, 0.1, 0)] * 4}, "b2 <= 0"),
        ({"coefficients": [(0, 0, 0, 0.011)] * 4}, "for s and bit/s"),
        ({"bandwidth_hz": 50}, "bandwidth_hz"),
        ({"min_bandwidth_hz": 60e6}, "min_bandwidth_hz must be at most"),
        ({"n_users": 257}, "n_users"),
        ({"cell_radius_m": 900}, "no effect here unless path_loss"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(ValueError, match=cause):
        gym.make(SNAPSHOT, **options)
