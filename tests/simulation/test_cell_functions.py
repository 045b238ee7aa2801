"""A user's function that keeps state acts in each cell as it would alone."""

import copy
import io
import itertools
import logging
import pickle
import threading
import warnings
from collections import defaultdict, deque
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers.utils import RunningMeanStd

from qoe_gym import agents, baselines

OFDM = "qoe_gym/OFDM-v0"
OPTIONS = {"n_users": 3, "n_subchannels": 16, "episode_length": 3, "clip_mos": False}
N_CELLS, N_STEPS = 3, 7
ACTION = np.zeros(6, np.float32)


class Smoothed:
    def __init__(self):
        self.last = 0.0

    def __call__(self, outcome):
        self.last = 0.5 * self.last + outcome.reward
        return self.last


class History:
    def __init__(self):
        self.seen, self.lock = [], threading.Lock()

    def reward(self, outcome):
        with self.lock:
            self.seen.append(outcome.reward)
        return self.mean

    @property
    def mean(self):
        return np.mean(self.seen)


class Slotted:
    __slots__ = ("inner",)

    def __init__(self):
        self.inner = closure()

    def __call__(self, outcome):
        return self.inner(outcome)


def closure():
    total = 0.0

    def reward(outcome):
        nonlocal total
        total += outcome.reward
        return total

    return reward


def window(recent, outcome):
    recent.append(outcome.reward)
    return sum(recent)


def aliased():
    written = []
    parts = {"read": written}
    return lambda outcome: written.append(outcome.reward) or sum(parts["read"])


def late():
    """Its state first changes after some calls."""
    seen = {"highest": 3.0}

    def reward(outcome):
        seen["highest"] = max(seen["highest"], float(outcome.mos.max()))
        return seen["highest"]

    return reward


def normalised():
    statistics = RunningMeanStd()
    return lambda outcome: statistics.update(outcome.mos) or float(statistics.mean)


def script():
    names = {"__name__": "__main__"}
    exec(
        "total = 0\n"
        "def add(x):\n    global total\n    total += x\n"
        "def reward(outcome):\n    add(outcome.reward)\n    return total",
        names,
    )
    return names["reward"]


KINDS = {
    "object": Smoothed,
    "bound method": lambda: History().reward,
    "closure": closure,
    "closure in slots": Slotted,
    "partial": lambda: partial(window, deque(maxlen=2)),
    "default": lambda: lambda outcome, seen=[]: window(seen, outcome),
    "alias": aliased,
    "late": late,
    "library's object": normalised,
    "globals": script,
    "iterator": lambda: partial(lambda count, outcome: next(count), iter(range(99))),
    "own generator": lambda: partial(lambda rng, outcome: rng.random(), np.random.default_rng(0)),
}
every_kind = pytest.mark.parametrize("new", KINDS.values(), ids=KINDS)


def alone(seed, n_steps=N_STEPS, **functions):
    env = gym.make(OFDM, **OPTIONS, **functions)
    env.reset(seed=seed)
    rewards = []
    for _ in range(n_steps):
        _, reward, _, truncated, _ = env.step(ACTION)
        rewards.append(reward)
        if truncated:
            env.reset()
    return rewards


def together(form="native", **functions):
    """Rewards `[cell, step]`."""
    if form == "sb3":
        env = agents.make_vec_env(OFDM, N_CELLS, seed=0, **OPTIONS, **functions)
        env.reset()
    else:
        same_step = {"autoreset_mode": "SameStep"}
        if form == "sync":
            same_step = {"vectorization_mode": "sync", "vector_kwargs": same_step}
        env = gym.make_vec(OFDM, N_CELLS, **same_step, **OPTIONS, **functions)
        env.reset(seed=0)
    return np.transpose([env.step(np.tile(ACTION, (N_CELLS, 1)))[1] for _ in range(N_STEPS)])


def scores(episodes=12, **arguments):
    policies = {"first": "constant", "second": "constant"}
    report = baselines.compare(OFDM, policies, episodes, progress=False, **OPTIONS, **arguments)
    assert np.array_equal(report["first"].scores, report["second"].scores)
    return report["first"].scores


@every_kind
@pytest.mark.parametrize("form", ["native", "sync", "sb3"])
def test_each_cell_of_a_batch_has_its_own_state(new, form):
    expected = [alone(seed, reward=new()) for seed in range(N_CELLS)]
    np.testing.assert_allclose(together(form, reward=new()), expected, rtol=1e-6)


@every_kind
def test_compare_starts_each_episode_from_the_state_given(new):
    expected = [np.mean(alone(seed, 3, reward=new())) for seed in range(12)]
    reward = new()
    assert scores(reward=reward) == pytest.approx(expected)
    assert alone(0, reward=reward) == alone(0, reward=new())


@pytest.mark.slow
def test_jobs_do_not_change_the_score():
    assert np.array_equal(scores(25, reward=closure(), jobs=2), scores(25, reward=closure()))


def test_fading_may_keep_state_too():
    def drifting():
        level = np.ones(1)

        def fading(rng, shape):
            level[:] = 0.5 * level + rng.exponential()
            return np.full(shape, level[0])

        return fading

    expected = [alone(seed, fading=drifting()) for seed in range(N_CELLS)]
    np.testing.assert_allclose(together(fading=drifting()), expected)
    expected = [np.mean(alone(seed, 3, fading=drifting())) for seed in range(12)]
    assert scores(fading=drifting(), bound=False) == pytest.approx(expected)


class Recorder(Smoothed):
    def __init__(self):
        super().__init__()
        self.rows, self.columns, self.file = [], defaultdict(list), io.StringIO()

    def __call__(self, outcome):
        self.rows.append(outcome.reward)
        self.columns["mos"].append(outcome.mos)
        print(outcome.reward, file=self.file)
        logging.getLogger(__name__).debug("step")
        return super().__call__(outcome)

    def counts(self):
        return {len(self.rows), len(self.columns["mos"]), self.file.getvalue().count("\n")}


class Tally:
    calls = 0

    def __deepcopy__(self, memo):
        return self


@pytest.mark.parametrize(("run", "n_calls"), [(together, N_CELLS * N_STEPS), (scores, 2 * 12 * 3)])
def test_logs_hear_of_every_call_once(run, n_calls):
    recorder, rows, tally = Recorder(), [], Tally()

    def reward(outcome):
        rows.append(outcome)
        tally.calls += 1
        return recorder(outcome)

    run(reward=reward)
    assert recorder.counts() == {n_calls} == {len(rows), tally.calls}


def test_a_function_that_does_not_change_itself_can_be_adjusted_from_outside():
    weights = {"scale": 1.0}
    env = gym.make_vec(OFDM, 2, reward=lambda outcome: weights["scale"], **OPTIONS)
    env.reset(seed=0)
    for scale in (1.0, 5.0):
        weights["scale"] = scale
        assert env.step(np.tile(ACTION, (2, 1)))[1].tolist() == [scale] * 2


def test_one_environment_calls_the_object_itself_and_a_pickle_goes_on_alone():
    reward = Smoothed()
    env = gym.make(OFDM, reward=reward, **OPTIONS)
    env.reset(seed=0)
    assert env.step(ACTION)[1] == reward.last
    twin = pickle.loads(pickle.dumps(env))
    assert twin.step(ACTION)[1] == env.step(ACTION)[1] == reward.last


@pytest.mark.parametrize("new", [closure, Smoothed])
def test_a_deep_copy_of_a_batch_goes_on_with_state_of_its_own(new):
    env, actions = gym.make_vec(OFDM, 2, reward=new(), **OPTIONS), np.tile(ACTION, (2, 1))
    env.reset(seed=0)
    env.step(actions)
    twin = copy.deepcopy(env)
    expected = [alone(seed, 2, reward=new())[1] for seed in range(2)]
    assert env.step(actions)[1].tolist() == twin.step(actions)[1].tolist() == expected


def test_state_that_cannot_be_kept_apart_warns():
    generator = (count for count in itertools.count())
    with pytest.warns(UserWarning, match="reward= cannot be copied .it holds a generator"):
        together(reward=lambda outcome: next(generator))
    rng = np.random.default_rng(0)
    with pytest.warns(UserWarning, match="path_loss= keeps state"):
        together(path_loss=lambda distance_m: rng.normal(100, 1, distance_m.shape))
    with pytest.warns(UserWarning, match="mos_model= keeps state"):
        together(mos_model=lambda rate_bps, page_bits: rng.random(rate_bps.shape))
    table = np.array([90.0, 110.0])
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        together(path_loss=lambda distance_m: np.interp(distance_m, [0, 500], table))
