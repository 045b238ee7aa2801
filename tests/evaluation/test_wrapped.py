"""A model is scored as it was trained, or refused. The truth is a plain Gymnasium loop."""

import copy
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import (
    DummyVecEnv,
    SubprocVecEnv,
    VecEnvWrapper,
    VecFrameStack,
    VecNormalize,
)

from qoe_gym import agents, baselines
from tests.evaluation.test_compare import ENV_ID

SMALL = {"n_users": 3, "n_subchannels": 8, "episode_length": 5}
EPISODES = 3


class Tally(gym.Wrapper):
    def reset(self, **keywords):
        self.rewards = []
        return super().reset(**keywords)

    def step(self, action):
        result = super().step(action)
        self.rewards.append(result[1])
        return result


class Repeat(gym.Wrapper):
    def step(self, action):
        for _ in range(2):
            observation, reward, terminated, truncated, _ = self.env.step(action)
            if terminated or truncated:
                break
        return observation, -reward, terminated, truncated, {}


class Halved(gym.Wrapper):
    def step(self, action):
        observation, *rest = self.env.step(action)
        return observation / 2, *rest


class Named(gym.ObservationWrapper):
    def __init__(self, env):
        super().__init__(env)
        self.observation_space = gym.spaces.Dict(all=env.observation_space)

    def observation(self, observation):
        return {"all": observation}


def rescaled(env):
    return wrappers.RescaleAction(env, np.float32(0), np.float32(1))


WRAPS = {
    "action": rescaled,
    "reward": lambda env: wrappers.TransformReward(env, lambda reward: 100 * reward),
    "frames": lambda env: wrappers.FrameStackObservation(env, 3),
    "repeat": Repeat,
    "hidden": Halved,
    "dict": Named,
    "sticky": lambda env: wrappers.StickyAction(env, 0.5),
    "several": lambda env: rescaled(wrappers.FrameStackObservation(Repeat(env), 2)),
}


def make(**options):
    return gym.make(ENV_ID, **{**SMALL, **options})


def ppo(env, policy="MlpPolicy", learn=False):
    """With large weights, so that its actions depend on what it observes."""
    if isinstance(env.observation_space, gym.spaces.Dict):
        policy = "MultiInputPolicy"
    model = PPO(policy, env, n_steps=16, batch_size=16, n_epochs=1, seed=0, device="cpu")
    if learn:
        model.learn(16)
    for name, weights in model.policy.named_parameters():
        if name == "action_net.weight" or name.endswith("1.own.weight"):
            weights.data *= 60
    return model


def scores(policy, episodes=EPISODES, env_id=ENV_ID, **options):
    options = {**SMALL, **options} if env_id == ENV_ID else options
    report = baselines.compare(
        env_id, {"mine": policy}, episodes, bound=False, progress=False, **options
    )
    return report["mine"].scores


def by_hand(model, wrap, seen=lambda observation: observation, **options):
    found = []
    for seed in range(EPISODES):
        env = wrap(tally := Tally(make(**options)))
        observation, over = env.reset(seed=seed)[0], False
        while not over:
            action = model.predict(seen(observation), deterministic=True)[0]
            observation, _, terminated, truncated, _ = env.step(action)
            over = terminated or truncated
        found.append(np.mean(tally.rewards))
    return pytest.approx(found, rel=1e-5)


def restored(model, folder, **keywords):
    model.save(folder / "model.zip")
    return type(model).load(folder / "model.zip", device="cpu", **keywords)


@pytest.mark.parametrize("name", WRAPS)
def test_given_and_own_wrappers_are_applied(name, tmp_path):
    model = ppo(WRAPS[name](make()))
    truth = by_hand(model, WRAPS[name])
    assert scores(model) == truth
    assert scores(baselines.wrapped(restored(model, tmp_path), WRAPS[name])) == truth
    if name in ("action", "repeat", "hidden"):
        assert scores(lambda observation: model.predict(observation, deterministic=True)) != truth


@pytest.mark.parametrize("wrap", [rescaled, WRAPS["frames"], Named, wrappers.NormalizeObservation])
def test_spaces_that_show_a_wrapper_are_refused(wrap, tmp_path):
    model = restored(ppo(wrap(make())), tmp_path)
    for policy in (model, model.policy, baselines.wrapped(model, WRAPS["reward"])):
        with pytest.raises(ValueError, match=r"baselines\.wrapped") as refusal:
            scores(policy)
        assert "n_users" not in str(refusal.value)


def test_running_statistics_are_those_of_training_and_stay_so(tmp_path):
    env = wrappers.NormalizeObservation(Monitor(make(), str(tmp_path / "log")))
    model = ppo(env, learn=True)
    before, log = copy.deepcopy(env.obs_rms), (tmp_path / "log.monitor.csv").read_text()

    def with_statistics(inner):
        outer = wrappers.NormalizeObservation(inner)
        outer.obs_rms = env.obs_rms
        return outer

    truth = by_hand(model, Tally, lambda seen: (seen - before.mean) / np.sqrt(before.var + 1e-8))
    loaded = restored(model, tmp_path)
    assert scores(model) == truth
    assert scores(baselines.wrapped(model, wrappers.NormalizeObservation)) == truth
    assert scores(baselines.wrapped(loaded, with_statistics)) == truth
    assert env.obs_rms.count == before.count and env.update_running_mean
    assert (tmp_path / "log.monitor.csv").read_text() == log
    with pytest.warns(UserWarning, match="without statistics"):
        scores(baselines.wrapped(loaded, wrappers.NormalizeObservation))


def test_saved_vec_normalize_statistics(tmp_path):
    env = VecNormalize(agents.make_vec_env(ENV_ID, 2, seed=50, **SMALL))
    model, path = ppo(env, learn=True), tmp_path / "statistics.pkl"
    env.save(path)
    count, loaded = env.obs_rms.count, restored(model, tmp_path)
    truth = by_hand(model, Tally, env.normalize_obs)
    for wrap in (
        path,
        env,
        lambda inner: VecNormalize.load(path, DummyVecEnv([lambda: inner])),
        lambda inner: VecNormalize.load(path, inner),
        lambda inner: wrappers.TransformObservation(inner, env.normalize_obs, None),
    ):
        assert scores(baselines.wrapped(loaded, wrap)) == truth
    assert scores(model) == truth
    assert env.obs_rms.count == count and env.training
    for lost in (loaded, restored(model, tmp_path, env=make())):
        with pytest.raises(ValueError, match=r"VecNormalize.*baselines\.wrapped"):
            scores(lost)


@pytest.mark.parametrize("norm_obs", [True, False, None])
@pytest.mark.parametrize("algorithm", [PPO, SAC])
def test_a_restored_model_is_refused_only_if_its_observations_were_scaled(
    algorithm, norm_obs, tmp_path
):
    env = make_vec_env(ENV_ID, seed=50, env_kwargs=SMALL)
    env = env if norm_obs is None else VecNormalize(env, norm_obs=norm_obs)
    sizes = {"n_steps": 32, "batch_size": 32, "n_epochs": 1} if algorithm is PPO else {}
    model = algorithm("MlpPolicy", env, seed=0, policy_kwargs={"net_arch": [4]}, **sizes).learn(32)
    if norm_obs:
        with pytest.raises(ValueError, match="VecNormalize"):
            scores(restored(model, tmp_path))
    else:
        assert scores(restored(model, tmp_path)) == by_hand(model, Tally)


def test_sb3s_wrappers_on_top_of_gymnasiums(tmp_path):
    inner = VecNormalize(make_vec_env(ENV_ID, 2, env_kwargs=SMALL, wrapper_class=rescaled))
    model = ppo(VecFrameStack(inner, 2), learn=True)

    def same(env):
        scaled = wrappers.TransformObservation(rescaled(env), inner.normalize_obs, None)
        stacked = wrappers.FrameStackObservation(scaled, 2, padding_type="zero")
        return wrappers.FlattenObservation(stacked)

    truth, loaded = by_hand(model, same), restored(model, tmp_path)
    assert scores(model) == truth
    assert scores(baselines.wrapped(model, rescaled)) == truth
    stacked = baselines.wrapped(loaded, lambda env: VecFrameStack(env, 2))
    assert scores(baselines.wrapped(baselines.wrapped(stacked, inner), rescaled)) == truth
    with pytest.raises(ValueError, match="VecNormalize"):
        scores(baselines.wrapped(stacked, rescaled))
    with pytest.raises(ValueError, match=r"RescaleAction.*wrapped"):
        scores(baselines.wrapped(model, inner))


class Careless(gym.Wrapper):
    """Drops the seed, resets twice and steps past the end."""

    def reset(self, **keywords):
        self.env.reset(seed=99)
        return self.env.reset()

    def step(self, action):
        return [self.env.step(action) for _ in range(7)][-1]


@pytest.mark.parametrize(
    "wrap",
    [
        lambda env: wrappers.TimeLimit(env, 2),
        lambda env: DummyVecEnv([lambda: wrappers.TimeLimit(env, 2)]),
        wrappers.Autoreset,
        wrappers.NormalizeReward,
        Careless,
    ],
)
@pytest.mark.parametrize(
    ("env_id", "options"), [(ENV_ID, SMALL), ("DASH-v0", {"n_users": 2, "video_s": 4.0})]
)
def test_the_whole_episode_is_scored_on_the_same_channels(wrap, env_id, options):
    zero = np.zeros(6 if env_id == ENV_ID else 4)
    policies = {"mine": baselines.wrapped(lambda _: zero, wrap), "constant": "constant"}
    report = baselines.compare(env_id, policies, 2, bound=False, progress=False, **options)
    assert report["mine"].scores.tolist() == report["constant"].scores.tolist()
    assert report["mine"].metrics == report["constant"].metrics


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_state_and_noise_depend_on_neither_order_nor_jobs(jobs):
    calls = []

    def drifting(action):
        calls.append(1)
        return action + np.sin(len(calls)) + np.random.normal(size=6)  # noqa: NPY002

    policy = baselines.wrapped(
        lambda _: np.zeros(6), lambda env: wrappers.TransformAction(env, drifting, None)
    )
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    assert scores(policy, 12, jobs=jobs)[9:].tolist() == scores(policy, seed=9).tolist()
    assert not calls and (np.random.get_state()[1] == state).all()  # noqa: NPY002


def test_a_reward_with_state_is_called_once_for_a_step():
    class Counting:
        calls = 0

        def __call__(self, outcome):
            self.calls += 1
            return self.calls

    reward = Counting()
    policy = baselines.wrapped(lambda _: np.zeros(6), Repeat)
    assert scores(policy, reward=reward).tolist() == [3.0] * EPISODES and reward.calls == 0


class Reseeding(gym.Wrapper):
    def step(self, action):
        self.unwrapped.simulator.reset(seeds=[77])
        self.step = self.env.step
        return self.env.step(action)


@pytest.mark.parametrize(
    ("wrap", "message"),
    [
        (lambda env: make(), "must return the environment that it is given"),
        (lambda env: None, "got NoneType"),
        (Reseeding, "changed the simulator"),
        (3, "must be a function"),
        (__file__, "not a file that VecNormalize.save wrote"),
    ],
)
def test_mistaken_wraps_are_named(wrap, message):
    with pytest.raises(ValueError, match=message):
        scores(baselines.wrapped(lambda _: np.zeros(6), wrap))


class Doubled(VecEnvWrapper):
    def reset(self):
        return 2 * self.venv.reset()

    def step_wait(self):
        observations, *rest = self.venv.step_wait()
        return 2 * observations, *rest


def test_an_unknown_vec_wrapper_must_be_given():
    model = ppo(Doubled(DummyVecEnv([make])))
    with pytest.raises(ValueError, match=r"Doubled.*baselines\.wrapped"):
        scores(model)
    assert scores(baselines.wrapped(model, Doubled)) == by_hand(model, Tally, lambda seen: 2 * seen)


@pytest.mark.slow
def test_wrappers_in_worker_processes_are_seen():
    env = SubprocVecEnv([lambda: Monitor(Halved(make()))], "fork")
    try:
        model = ppo(env)
        with pytest.raises(ValueError, match="Halved in other processes"):
            scores(model)
        assert scores(baselines.wrapped(model, Halved)) == by_hand(model, Halved)
    finally:
        env.close()


def test_an_own_set_policy_plays_any_number_of_users(tmp_path):
    model, larger = ppo(make(), agents.SetPolicy), ppo(make(n_users=5), agents.SetPolicy)
    larger.policy.load_state_dict(model.policy.state_dict())
    for policy in (model, restored(model, tmp_path)):
        assert scores(policy, n_users=5) == by_hand(larger, Tally, n_users=5)
    with pytest.raises(ValueError, match=r"other dimensions.*n_users"):
        scores(ppo(make()), n_users=5)


@pytest.mark.parametrize("algorithm", [PPO, SAC])
def test_a_wrapped_set_policy_plays_any_number_of_users(algorithm, tmp_path):
    model, larger = (algorithm(agents.SetPolicy, rescaled(make(n_users=n)), seed=n) for n in (3, 5))
    larger.policy.load_state_dict(model.policy.state_dict())
    policy = baselines.wrapped(restored(model, tmp_path), rescaled)
    assert scores(policy, n_users=5) == by_hand(larger, rescaled, n_users=5)
    with pytest.raises(ValueError, match="wrapped"):
        scores(policy.model, n_users=5)


def test_actions_of_the_same_shape_and_another_meaning_are_refused(tmp_path):
    options = {"n_users": 2, "video_s": 2.0}
    model = ppo(gym.make("qoe_gym/DASH-v0", control="clients", **options))
    for policy in (model, restored(model, tmp_path)):
        with pytest.raises(ValueError, match="control"):
            scores(policy, env_id="DASH-v0", control="base_station", **options)


def test_a_baseline_reads_through_vec_normalize():
    env = VecNormalize(agents.make_vec_env(ENV_ID, EPISODES, 0, action_mode="direct", **SMALL))
    baseline, observations, rewards = baselines.make("max-min-mos", env), env.reset(), []
    for _ in range(5):
        actions = baseline.predict(observations)[0]
        assert (baseline.predict(observations[1])[0] == actions[1]).all()
        assert (baseline.predict(env.get_original_obs())[0] == actions).all()
        observations = env.step(actions)[0]
        rewards.append(env.get_original_reward())
    assert np.mean(rewards, axis=0) == pytest.approx(scores("max-min-mos"), rel=1e-6)
    assert scores(baseline) == pytest.approx(scores("max-min-mos"))
    with pytest.raises(ValueError, match="latest observations"):
        baseline.predict(observations + 1)


@pytest.mark.parametrize(
    "wrap",
    [
        rescaled,
        Halved,
        wrappers.NormalizeObservation,
        lambda env: VecFrameStack(DummyVecEnv([lambda: env]), 2),
        lambda env: DummyVecEnv([lambda: Halved(env)]),
        lambda env: wrappers.vector.NormalizeObservation(gym.vector.SyncVectorEnv([lambda: env])),
    ],
)
def test_a_baseline_is_refused_behind_wrappers_that_change_its_view(wrap):
    with pytest.raises(ValueError, match="wrapped in"):
        baselines.make("max-min-mos", wrap(make(action_mode="direct")))


@pytest.mark.parametrize("wrap", [Tally, Repeat, Monitor, wrappers.ClipAction, WRAPS["reward"]])
def test_a_baseline_is_made_behind_wrappers_that_leave_its_view(wrap):
    env = wrap(make(action_mode="direct"))
    with warnings.catch_warnings(action="error"):
        baseline = baselines.make("max-min-mos", env)
    assert scores(baseline) == pytest.approx(scores("max-min-mos"))


def test_an_agent_is_not_fed_normalised_observations():
    agent = agents.load(ENV_ID)
    assert scores(baselines.wrapped(agent, WRAPS["reward"])) == pytest.approx(scores(agent))
    with pytest.raises(ValueError, match="own observations"):
        scores(baselines.wrapped(agent, VecNormalize))


@pytest.mark.slow
def test_own_wrappers_and_statistics_reach_other_processes():
    def vec(wrap):
        return VecNormalize(make_vec_env(ENV_ID, 2, env_kwargs=SMALL, wrapper_class=wrap))

    for env in (vec(None), VecFrameStack(vec(lambda env: rescaled(Halved(env))), 2)):
        model = ppo(env, learn=True)
        assert scores(model, 12, jobs=2).tolist() == scores(model, 12).tolist()
