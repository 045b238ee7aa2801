"""What every id promises in every action mode.

With QOE_GYM_CONTRACT=MODULE:ID, these tests check that id in place of ours.
"""

import copy
import os
import pickle
import random
import subprocess
import sys
import warnings
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode, SyncVectorEnv

from qoe_gym import baselines
from qoe_gym.baselines.catalog import baselines_of
from qoe_gym.envs import registry
from qoe_gym.kernels import threads
from qoe_gym.simulation.slots import SlotSimulator
from tests.environments import CASES, IDS, make, own_registrations, short

_GIVEN = os.environ.get("QOE_GYM_CONTRACT")
_OWN_MODULE, _, OWN_ID = (_GIVEN or "examples.sixth_system:lab/Airtime-v0").rpartition(":")
ALL_CASES = [*([] if _GIVEN else CASES), (OWN_ID, "compact"), (OWN_ID, "direct")]
# The id of each simulator that has the most going on.
_QUICK = {OWN_ID, *(one for one in IDS if one.endswith(("Mobile-v1", "Client-v1", "ABR-v0")))}


def _over(names, rows, is_quick):
    return pytest.mark.parametrize(
        names,
        [pytest.param(*row, marks=() if is_quick(*row) else pytest.mark.slow) for row in rows],
    )


_ID_ROWS = list(dict.fromkeys(case[:1] for case in ALL_CASES))
every_case = pytest.mark.parametrize(("env_id", "mode"), ALL_CASES)
every_id = _over(["env_id"], _ID_ROWS, lambda env_id: True)
# Costly checks run on all too, but are marked slow for most.
costly_case = _over(["env_id", "mode"], ALL_CASES, lambda env_id, mode: env_id in _QUICK)
costly_id = _over(["env_id"], _ID_ROWS, _QUICK.__contains__)


@pytest.fixture(scope="module", autouse=True)
def own_system():
    with own_registrations(_OWN_MODULE):
        yield


def play(env, steps, seed=0):
    """Random steps from the current state, through episode ends."""
    space = copy.deepcopy(env.action_space)
    space.seed(seed)
    record = []
    for _ in range(steps):
        record.append(env.step(space.sample()))
        if record[-1][2] or record[-1][3]:
            record.append(env.reset())
    return record


def same(first, second):
    return data_equivalence(tuple(first), tuple(second), exact=True)


@costly_case
def test_checkers_pass_without_a_warning(env_id, mode):
    from stable_baselines3.common.env_checker import check_env as sb3_check_env

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*is out of date")  # Gymnasium's, for a v0 with a v1
        check_env(gym.make(env_id, action_mode=mode).unwrapped, skip_render_check=True)
        sb3_check_env(gym.make(env_id, action_mode=mode))


@pytest.mark.slow
@every_id
@pytest.mark.filterwarnings("error", "ignore:.*is out of date")
def test_gymnasiums_checker_passes_every_render_mode(env_id):
    check_env(gym.make(env_id).unwrapped)


@costly_case
def test_observations_stay_in_their_space_and_are_named(env_id, mode):
    env = make(env_id, mode)
    for observation, *_ in [env.reset(seed=1), *play(env, 40)]:
        assert observation in env.observation_space
    assert len(set(env.unwrapped.layout)) == env.observation_space.shape[0]


@costly_case
def test_one_seed_gives_one_episode_and_global_state_is_unused(env_id, mode):
    before = random.getstate(), np.random.get_state()[1].tobytes()  # noqa: NPY002
    env = make(env_id, mode)
    first = [env.reset(seed=5), *play(env, 30)]
    assert same(first, [env.reset(seed=5), *play(env, 30)])
    assert not same(first, [env.reset(seed=6), *play(env, 30)])
    assert before == (random.getstate(), np.random.get_state()[1].tobytes())  # noqa: NPY002


@every_id
def test_channels_depend_on_neither_actions_nor_mode(env_id):
    if isinstance(gym.make(env_id).action_space, gym.spaces.Discrete):
        pytest.skip("steps follow chunks, not the clock; tests/dash compares slot by slot")

    def channels(mode, action_seed):
        options = {"slots_per_step": 2, "split_at_startup": False} if "DASH" in env_id else {}
        env = make(env_id, mode, **options)
        env.reset(seed=3)
        env.action_space.seed(action_seed)
        seen = []
        for step in range(6):
            fields = vars(env.unwrapped.problem())
            seen += [fields[name] for name in ("snr_per_watt", "snr", "rate_bps") if name in fields]
            env.step(env.action_space.sample())
            if step == 2:
                env.reset()
        assert len(seen) == 6
        return seen

    assert same(channels("compact", 0), channels("compact", 1))
    assert same(channels("compact", 0), channels("direct", 2))


@costly_case
def test_copies_continue_the_episode(env_id, mode):
    env = make(env_id, mode)
    env.reset(seed=2)
    play(env, 2)
    copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    expected = play(env, 12)
    assert all(same(expected, play(twin, 12)) for twin in copies)


@every_case
def test_any_finite_action_is_feasible(env_id, mode):
    env = make(env_id, mode)
    simulator = env.unwrapped.simulator
    if not isinstance(simulator, SlotSimulator):
        pytest.skip("a step spans many slots; tests/dash checks each slot")
    env.reset(seed=4)
    rng, shape = np.random.default_rng(0), env.action_space.shape
    extremes = [np.full(shape, value) for value in (-1.0, 0.0, 1.0, 1e30, -1e30)]
    corners = [rng.choice([-1.0, 1.0], shape) for _ in range(5)]
    for action in [*extremes, *corners, *rng.normal(size=(10, *shape))]:
        problem, everyone = env.unwrapped.problem(), simulator.population.active.all()
        _, reward, _, _, info = env.step(action)
        assert np.isfinite(reward) and (info["rate_bps"] >= 0).all()
        if "active" in info:
            assert not info["rate_bps"][~info["active"]].any()
        if everyone:
            score = problem.evaluate(simulator.allocation(0))  # raises if a constraint is broken
            if not simulator.config.has_memory:
                assert info.get("score", reward) == pytest.approx(score, abs=1e-6)
                np.testing.assert_allclose(info["rate_bps"], score.rate_bps, rtol=1e-6, atol=1e-6)


@every_case
def test_bad_actions_are_refused_and_change_nothing(env_id, mode):
    env = make(env_id, mode)
    good = env.action_space.sample()
    with pytest.raises(ResetNeeded, match="reset"):
        env.step(good)
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    with pytest.raises(ValueError, match="shape"):
        env.step(np.zeros(np.size(good) + 1))
    with pytest.raises(ValueError, match=r"(?i)nan"):
        env.step(good * np.nan)
    with pytest.raises(ValueError, match="seed"):
        env.reset(seed=-1)
    assert same(play(env, 3), play(twin, 3))
    if isinstance(env.action_space, gym.spaces.Box):
        assert same(env.step(50 * good), twin.step(np.clip(50 * good, -1, 1)))


@every_id
def test_bad_options_are_named(env_id):
    with pytest.raises(ValueError, match="did you mean 'n_users'"):
        gym.make(env_id, n_user=3)
    for name, value in [("n_users", 0), ("n_users", 10**9), ("n_users", True), ("action_mode", "")]:
        with pytest.raises(ValueError, match=name):
            gym.make(env_id, **{name: value})
    with pytest.raises(ValueError, match="num_envs"):
        gym.make_vec(env_id, num_envs=10**9)


@every_case
@pytest.mark.parametrize("options", [{"n_users": 1}, {"path_loss": lambda d: np.inf + d}])
def test_one_user_and_zero_gains_work(env_id, mode, options):
    if not options.keys() <= dict(registry.find(env_id).config({})).keys():
        pytest.skip("this id has no radio channel")
    env = make(env_id, mode, **options)
    env.reset(seed=0)
    for observation, reward, *_ in play(env, 2):
        assert observation in env.observation_space
        assert isinstance(reward, dict) or np.isfinite(reward)


@every_id
def test_own_reward_replaces_the_reward(env_id):
    plain = make(env_id)
    own = make(env_id, reward=lambda outcome: outcome.rate_bps.sum() + outcome["reward"])
    plain.reset(seed=0)
    own.reset(seed=0)
    _, reward, _, _, info = play(plain, 1)[0]
    assert play(own, 1)[0][1] == pytest.approx(info["rate_bps"].sum() + info.get("score", reward))


@costly_id
def test_pictures_and_text_follow_the_state(env_id):
    for render_mode in ("ansi", "rgb_array"):
        env = make(env_id, render_mode=render_mode)
        env.reset(seed=0)
        before = env.render()
        env.step(env.action_space.sample())
        assert not np.array_equal(before, env.render())


@costly_id
def test_every_baseline_acts_alone_and_in_a_batch(env_id):
    entry = registry.find(env_id)
    for name, baseline in baselines_of(entry, entry.config({})).items():
        n_users = min(3, entry.config({}).n_users)
        env = gym.make_vec(env_id, 2, **{**short(env_id), "n_users": n_users, **baseline.needs})
        observations, _ = env.reset(seed=0)
        actions, _ = baselines.make(name, env).predict(observations)
        assert actions in env.action_space, name
        alone, _ = baselines.make(name, env).predict(observations[0])
        np.testing.assert_array_equal(alone, actions[0], name)


@costly_case
@pytest.mark.parametrize("autoreset", list(AutoresetMode))
def test_native_vector_equals_single_environments(env_id, mode, autoreset):
    native = gym.make_vec(env_id, 3, action_mode=mode, autoreset_mode=autoreset, **short(env_id))
    singles = SyncVectorEnv([partial(make, env_id, mode)] * 3, autoreset_mode=autoreset)
    assert type(native).__name__ == "QoEVectorEnv"
    assert same(native.reset(seed=7), singles.reset(seed=7))
    native.action_space.seed(0)
    episodes = 0
    for step in range(5000):
        actions = native.action_space.sample()
        result = native.step(actions)
        assert same(result, singles.step(actions))
        over = result[2] | result[3]
        episodes += over.sum()
        # Resetting one cell early puts the cells out of step with each other.
        mask = over & (autoreset == AutoresetMode.DISABLED) | (np.arange(3) == step - 1)
        if mask.any():
            resets = [env.reset(options={"reset_mask": mask}) for env in (native, singles)]
            assert same(*resets)
        if episodes >= 6:
            break
    assert episodes >= 6


@costly_id
def test_results_are_the_same_for_any_thread_count(env_id, monkeypatch):
    monkeypatch.setattr(threads, "_ENTRIES_PER_THREAD", 1)

    def run(n_threads):
        monkeypatch.setattr(threads, "_n_threads", n_threads)
        env = gym.make_vec(env_id, 7, **short(env_id))
        env.action_space.seed(0)
        return [env.reset(seed=0), *(env.step(env.action_space.sample()) for _ in range(8))]

    assert same(run(1), run(3))


@pytest.mark.slow
def test_threads_survive_fork():
    script = """
import os, gymnasium as gym, qoe_gym
env = gym.make_vec("qoe_gym/OFDM-v0", 256)
first = env.reset(seed=0)[0]
if os.fork() == 0:
    os._exit(int((env.reset(seed=0)[0] != first).any()))
assert os.wait()[1] == 0
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=200)


@pytest.mark.slow
def test_every_case_runs_in_spawned_workers():
    from stable_baselines3.common.vec_env import SubprocVecEnv

    from tests.environments import Switchable

    workers = SubprocVecEnv([Switchable] * 2, start_method="spawn")
    try:
        for env_id, mode in ALL_CASES:
            workers.env_method("switch", env_id, mode)
            env = make(env_id, mode)
            workers.seed(10)
            np.testing.assert_array_equal(workers.reset()[1], env.reset(seed=11)[0])
            action = env.action_space.sample()
            _, rewards, _, _ = workers.step(np.stack([action, action]))
            assert rewards[1] == pytest.approx(env.step(action)[1])
    finally:
        workers.close()


def test_environments_load_neither_torch_nor_matplotlib():
    script = """
import sys, gymnasium as gym, qoe_gym
for env_id in [name for name in gym.registry if name.startswith("qoe_gym/")]:
    gym.make(env_id)
heavy = {"torch", "matplotlib", "pandas", "qoe_gym.baselines"} & set(sys.modules)
assert not heavy, heavy
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=200)
