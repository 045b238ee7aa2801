import gymnasium as gym
import numpy as np
import pytest

from qoe_gym import baselines
from qoe_gym.bandwidth import BandwidthAllocation
from qoe_gym.baselines.bandwidth import classical, gradient
from qoe_gym.baselines.catalog import episode_bounds, find_baseline
from qoe_gym.envs import registry
from qoe_gym.evaluation.rollout import Player, roll_out
from qoe_gym.simulation.codec import History
from tests.bandwidth import reference
from tests.bandwidth.test_environment import MOBILE, OBJECTIVES, SNAPSHOT, build


def scores(env_id, name, episodes, **options):
    entry = registry.find(env_id)
    baseline = find_baseline(name, entry, entry.config(options))
    player = Player(baseline.build, {**options, **baseline.needs}, batched=True)
    return roll_out(entry, player, range(episodes), timed=False).scores


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_memory_matters(objective):
    options = {"episode_length": 30, "objective": objective}
    ours, per_slot = (scores(MOBILE, name, 3, **options) for name in ("gradient", "opt"))
    assert (ours > per_slot).all()


def test_gradient_expects_the_losses_that_occur():
    simulator = build(MOBILE, 1200, action_mode="direct", n_users=1)
    tuning, actions, expected = gradient.Tuning(caution=1.0), [], []
    for observation in simulator.observe():
        problem, history = simulator.codec.read(observation)
        bits, loss = gradient.candidates(simulator.config, tuning, problem, history.reported_fading)
        allocation = BandwidthAllocation(np.array([problem.bandwidth_hz]), bits[:, -1])
        actions.append(simulator.codec.encode(problem, allocation, history.users))
        expected.append(loss[0, -1])
    occurred = simulator.step(actions).info["packet_error_rate"]
    assert occurred.mean() == pytest.approx(np.mean(expected), rel=0.15)


def test_proportional_fair_equalises_marginal_gains():
    problem = reference.make_problem((30, 40, 45, 40), 20e6)
    history = History(np.arange(4), np.array([3e7, 4e7, 5e7, 9e7]), np.full(4, 0.1), 0)
    allocation = classical.proportional_fair(problem, history)
    width, bits = allocation.bandwidth_hz, allocation.bits_per_symbol
    marginal = bits / (history.carried_bps + 0.1 * bits * width)
    assert width.sum() == pytest.approx(20e6)
    assert (width > 0).sum() > 1
    assert marginal[width > 0] == pytest.approx(marginal.max())


def test_round_robin_takes_turns():
    problem = reference.make_problem()
    histories = [History(np.arange(4), np.zeros(4), np.ones(4), turn) for turn in range(4)]
    widths = [classical.round_robin(problem, history).bandwidth_hz for history in histories]
    assert np.array_equal(widths, 50e6 * np.eye(4))


def test_the_bound_covers_a_channel_that_is_better_than_its_report():
    options = {"link_margin_db": 6.0, "episode_length": 2, "n_users": 1, "min_bandwidth_hz": 5e6}
    options["max_bandwidth_hz"] = 10e6
    bounds = episode_bounds(registry.find(SNAPSHOT), options, range(3))
    constant = scores(SNAPSHOT, "constant", 3, **options)
    assert (scores(SNAPSHOT, "opt", 3, **options) < constant).all()
    assert (constant < bounds).all()


def one_dead_user(rng, shape):
    gains = np.ones(shape)
    gains[0] = 0
    return gains


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(
    "options",
    [
        {"n_users": 1},
        {"n_users": 1, "fading": one_dead_user, "report_delay_s": 0},
        {"n_users": 3, "fading": one_dead_user, "report_delay_s": 0, "clip_mos": False},
        {"n_users": 3, "snr_db": -100},
        {"n_users": 3, "snr_db": 150, "bandwidth_hz": 1e11, "clip_mos": False},
    ],
)
def test_every_baseline_copes_with_extremes(options, objective):
    for name in baselines.names(MOBILE):
        score = scores(MOBILE, name, 1, episode_length=3, objective=objective, **options)
        assert np.isfinite(score).all()


def test_text_view_lists_every_user():
    env = gym.make(SNAPSHOT, render_mode="ansi", bandwidth_hz=40e6, shadowing_db=0)
    env.reset(seed=0)
    env.step(np.zeros(8))
    rows = [line.split()[:3] for line in env.render().splitlines()[2:]]
    assert rows == [[str(user), "10.00", "10.01"] for user in range(4)]
