"""A registered baseline is a name like any other."""

from itertools import count

import gymnasium as gym
import numpy as np
import pytest

import qoe_gym
from qoe_gym import baselines
from qoe_gym.simulation.direct import encode_owners, encode_powers

ENV = "lab/Small-v0"


@pytest.fixture(autouse=True)
def small():
    qoe_gym.register(ENV, base="OFDM-v0", n_users=3, n_subchannels=16, episode_length=3)


def scores(policies, env_id=ENV, episodes=12):
    report = baselines.compare(env_id, policies, episodes, bound=False, progress=False)
    return {name: result.run_scores[0] for name, result in report.policies.items()}


def best_gain(env):
    """Each subchannel to its strongest user."""

    def policy(observation):
        owner = env.unwrapped.problem().snr_per_watt.argmax(axis=0)
        power = encode_powers(np.full(16, 1 / 16), owner, 1.0)
        return np.concatenate([encode_owners(owner, np.arange(3), 3), power])

    return policy


def zeros(env):
    return lambda observation: np.zeros(env.action_space.shape)


def test_it_is_listed_and_inherited_but_stays_off_the_base():
    baselines.register(ENV, "mine", zeros)
    qoe_gym.register("lab/Smaller-v0", base=ENV, n_users=2)
    assert "mine" not in baselines.names("OFDM-v0")
    assert "mine" in baselines.names(ENV)
    found = scores(None, "lab/Smaller-v0", 1)
    assert found["mine"] == found["constant"]


def test_its_environment_shows_the_slot_that_is_played():
    baselines.register(ENV, "mine", best_gain, action_mode="direct")
    solver = baselines.from_solver(lambda problem: baselines.solve("equal-power", problem))
    baselines.register(ENV, "solved", solver)
    found = scores(["mine", "solved", "equal-power"])
    np.testing.assert_allclose(found["mine"], found["equal-power"], rtol=1e-5)
    np.testing.assert_array_equal(found["solved"], found["equal-power"])
    assert baselines.compare(ENV, ["mine"], 1, episode_length=1, bound=False)["mine"].score >= 1


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
def test_each_row_of_a_batch_sees_its_own_slot(mode):
    baselines.register(ENV, "mine", best_gain, action_mode="direct")
    env = gym.make_vec(ENV, 3, mode, action_mode="direct")
    mine, ours = baselines.make("mine", env), baselines.make("equal-power", env)
    observations, _ = env.reset(seed=0)
    actions, _ = mine.predict(observations)
    np.testing.assert_allclose(actions, ours.predict(observations)[0], atol=1e-6)
    env.step(actions)
    with pytest.raises(ValueError, match="latest observation"):
        mine.predict(observations)
    with pytest.raises(ValueError, match="needs action_mode='direct'"):
        baselines.make("mine", gym.make(ENV))


def test_state_and_randomness_are_an_episodes_own():
    def restless(env):
        steps = count()
        return lambda observation: env.action_space.sample() / (1 + next(steps))

    baselines.register(ENV, "mine", restless)
    later = baselines.compare(ENV, ["mine"], 2, seed=10, bound=False, progress=False)
    np.testing.assert_array_equal(scores(["mine"])["mine"][10:], later["mine"].run_scores[0])


def test_a_planner_tries_actions_on_forks_and_leaves_the_episode_alone():
    def planner(env, candidates=(0.0, 0.5, -0.5)):
        actions = [np.array([tilt, 0, 0, 0, 0, 0]) for tilt in candidates]
        return lambda _: max(actions, key=lambda action: env.fork(seed=1).step(action)[1])

    baselines.register(ENV, "planner", planner)
    baselines.register(ENV, "no-choice", lambda env: planner(env, [0.0]))
    found = scores(["planner", "no-choice", "constant"], episodes=4)
    np.testing.assert_array_equal(found["no-choice"], found["constant"])
    assert (found["planner"] >= found["constant"]).all()
    assert found["planner"].mean() > found["constant"].mean()


def test_constants_are_set_by_name():
    def tilted(env, tilt):
        return lambda observation: np.array([tilt, 0, 0, 0, 0, 0])

    constants = {"tilt": baselines.Constant(0.0, "favours user 0", valid=(-1, 1))}
    baselines.register(ENV, "mine", tilted, constants=constants)
    action, _ = baselines.make("mine(tilt=0.5)", env := gym.make(ENV)).predict(env.reset()[0])
    assert action[0] == 0.5
    with pytest.raises(ValueError, match="from -1 to 1"):
        baselines.make("mine", env, tilt=2)


@pytest.mark.parametrize(
    ("name", "factory", "needs", "message"),
    [
        ("lin-wang", zeros, {}, "has a baseline of that name"),
        ("gradient", zeros, {}, "has a baseline of that name"),
        ("random", zeros, {}, "has a baseline of that name"),
        ("zoo", zeros, {}, "reserved"),
        ("a,b", zeros, {}, "a name must be"),
        ("taken", best_gain, {}, "replace=True"),
        ("mine", 3, {}, "factory must be a function"),
        ("mine", zeros, {"action_mode": "drect"}, "action_mode='drect'"),
        ("mine", zeros, {"power_w": 100}, "power_w is the same for all"),
    ],
)
def test_mistakes_are_named_at_registration(name, factory, needs, message):
    for _ in range(2):
        baselines.register(ENV, "taken", zeros)
    with pytest.raises(ValueError, match=message):
        baselines.register(ENV, name, factory, **needs)


@pytest.mark.parametrize(
    ("factory", "message"),
    [
        (lambda env: None, "must return a function"),
        (lambda env: lambda observation: [0.0], r"shape \(6,\)"),
        (lambda env: env.reset(), "may not step or reset"),
    ],
)
def test_mistakes_in_play_are_named(factory, message):
    baselines.register(ENV, "mine", factory)
    with pytest.raises(ValueError, match=f"'mine'.*{message}"):
        scores(["mine"])
