import gymnasium as gym
import numpy as np
import pytest
from scipy.integrate import quad

from qoe_gym import baselines
from qoe_gym.cognitive import CognitiveAllocation, CognitiveProblem
from qoe_gym.cognitive.codec import CognitiveCodec
from qoe_gym.envs import registry
from qoe_gym.mos.logarithmic import log_rate_mos

FIELDS = {
    "snr_per_watt": [[2.0, 1.0], [1.0, 6.0]],
    "leakage": [[2.0, 0.0]],
    "interference_limit_w": [1.0],
    "power_w": 1.0,
    "subchannel_hz": 5e4,
}


def make(**options):
    env = gym.make("qoe_gym/CognitiveRadio-v0", **options).unwrapped
    env.reset(seed=0)
    return env


def test_mos_and_score_by_hand():
    np.testing.assert_allclose(log_rate_mos([1e4, 5e5]), [1.0, 4.988], atol=5e-4)
    score = CognitiveProblem(**FIELDS).evaluate(CognitiveAllocation([0, 1], [0.5, 0.5]))
    assert score == pytest.approx(2.3473 * np.log10(0.2667 * np.array([50, 100])).mean())
    with pytest.raises(ValueError, match="primary user 0"):
        CognitiveProblem(**FIELDS).evaluate(CognitiveAllocation([0, 1], [0.51, 0.0]))


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("snr_per_watt", [[1.0, np.inf], [1.0, 1.0]]),
        ("leakage", [[1.0, -1.0]]),
        ("leakage", [[1.0]]),
        ("leakage", [[1.0, 1e300]]),
        ("interference_limit_w", [1.0, 1.0]),
        ("interference_limit_w", [0.0]),
    ],
)
def test_bad_problems_are_named(field, value):
    with pytest.raises(ValueError, match=field):
        CognitiveProblem(**{**FIELDS, field: value})


@pytest.mark.parametrize(
    ("option", "value"),
    [("n_primary_users", -1), ("primary_band_share", (0.5, 0.2)), ("bit_error_rate", 0.3)],
)
def test_bad_options_are_named(option, value):
    with pytest.raises(ValueError, match=option):
        make(**{option: value})


def test_interference_in_both_directions_against_quadrature():
    env = make(
        n_users=2, n_subchannels=12, fading="none", shadowing_db=0, primary_power_w=2.0,
        path_loss=lambda distance_m: np.full_like(distance_m, 120.0),
    )  # fmt: skip

    def spectrum(low, high):
        return quad(lambda offset: np.sinc(offset) ** 2, low, high)[0]

    problem, arriving_w = env.problem(), np.zeros(12)
    for primary, (first, width) in enumerate(env.simulator.primary.band[0]):
        for n in range(12):
            inside = spectrum(first - n - 0.5, first + width - n - 0.5)
            assert problem.leakage[primary, n] == pytest.approx(1e-12 * inside, rel=1e-7, abs=0)
            carriers = range(first, first + width)
            arriving_w[n] += 2e-12 * np.mean([spectrum(n - c - 0.5, n - c + 0.5) for c in carriers])
    expected = 1e-12 / (-np.log(5e-3) / 1.5 * (1e-13 + arriving_w))
    np.testing.assert_allclose(problem.snr_per_watt, [expected] * 2, rtol=1e-6)


def test_own_fourth_power_loss_equals_the_default():
    plain, own = make().problem(), make(path_loss=lambda d: 40 * np.log10(d)).problem()
    np.testing.assert_allclose(own.leakage, plain.leakage, rtol=1e-9)
    np.testing.assert_allclose(own.snr_per_watt, plain.snr_per_watt, rtol=1e-6)


def test_primary_users_switch_at_the_given_rates_and_are_silent_when_off():
    options = {
        "n_users": 1,
        "n_subchannels": 4,
        "primary_mean_on_s": 0.6,
        "primary_mean_off_s": 0.3,
    }
    simulator = registry.find("CognitiveRadioMobile-v0").build(options, 4000)
    simulator.reset(seeds=range(4000))
    before = simulator.primary.on.copy()
    simulator.step(np.zeros((4000, 2)))
    primary = simulator.primary
    assert before.mean() == pytest.approx(2 / 3, abs=0.02)
    assert primary.on[before].mean() == pytest.approx(2 / 3 + np.exp(-0.5) / 3, abs=0.02)
    np.testing.assert_array_equal(primary.load[:, 1:].any(axis=2), primary.on)
    quiet = ~primary.on.any(axis=1)
    np.testing.assert_array_equal(primary.clarity[quiet], simulator.channel.reported_fading[quiet])


@pytest.mark.parametrize("mode", ["compact", "direct"])
def test_tight_limits_are_met_and_used(mode):
    env = make(action_mode=mode, interference_limit_w=1e-18, n_primary_users=3)
    env.action_space.seed(0)
    for _ in range(10):
        problem = env.problem()
        info = env.step(env.action_space.sample())[4]
        interference_w = problem.leakage @ env.simulator.allocation(0).power_w
        assert interference_w.max() / 1e-18 == pytest.approx(1) == info["interference_load"]


def test_a_policy_scores_what_its_solver_does():
    env = make(action_mode="direct", interference_limit_w=1e-15)
    action, _ = baselines.make("dai-wang", env).predict(env.reset(seed=1)[0])
    problem = env.problem()
    expected = problem.evaluate(baselines.solve("dai-wang", problem))
    assert env.step(action)[1] == pytest.approx(expected, abs=1e-4)


def test_joint_is_near_the_bound_and_the_compact_action_beats_the_paper():
    env = make()
    codec, rows = CognitiveCodec(env.config, "compact"), []
    for seed in range(40):
        env.reset(seed=seed)
        problem = env.problem()
        joint = baselines.solve("joint", problem)
        paper = problem.evaluate(baselines.solve("dai-wang", problem))
        compact = env.step(codec.encode(problem, joint, np.arange(20)))[1]
        rows.append([baselines.upper_bound(problem), problem.evaluate(joint), paper, compact])
    bound, joint, paper, compact = np.mean(rows, axis=0)
    assert 0 <= bound - joint < 0.05
    assert compact > paper


@pytest.mark.parametrize("env_id", ["CognitiveRadio-v0", "CognitiveRadioMobile-v0"])
@pytest.mark.parametrize("options", [{"n_subchannels": 1}, {"n_users": 1, "n_primary_users": 0}])
def test_baselines_run_at_the_edges(env_id, options):
    report = baselines.compare(
        env_id, baselines.names(env_id), episodes=2, episode_length=3, **options
    )
    assert all(1 <= report[name].score <= 5 for name in baselines.names(env_id))


def test_memory_beats_the_per_slot_optimum():
    names = ["gradient", "joint", "proportional-fair"]
    report = baselines.compare("CognitiveRadioMobile-v0", names, 6, bound=False, episode_length=20)
    assert report.beats("gradient", "joint") and report.beats("gradient", "proportional-fair")
