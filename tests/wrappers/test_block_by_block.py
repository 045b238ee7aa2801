"""One block at a time gives the allocation, and the score, of the same owners given at once."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env
from gymnasium.wrappers import RescaleAction

import qoe_gym
from qoe_gym import baselines

BlockByBlock = qoe_gym.wrappers.BlockByBlock
SMALL = {
    "OFDM": {"n_users": 4, "n_subchannels": 16, "page_bits": [1e5] * 4},
    "CognitiveRadio": {"n_users": 4, "n_subchannels": 16},
    "MultiServiceLTE": {"n_users": 6, "n_blocks": 12},
}
SYSTEMS = [f"{system}{kind}" for system in SMALL for kind in ("", "Mobile")]
IDS = [f"qoe_gym/{system}-v{version}" for system in SYSTEMS for version in (0, 1)]
COMING_AND_GOING = {"mean_stay_s": 0.05, "mean_absence_s": 0.05}


def small(env_id, **options):
    system = env_id.removeprefix("qoe_gym/")[:-3].removesuffix("Mobile")
    return {**SMALL[system], "episode_length": 3, **options}


def make(env_id, shaped_reward=True, **options):
    direct = gym.make(env_id, action_mode="direct", **small(env_id, **options))
    return BlockByBlock(direct, shaped_reward)


def play(env, choose, seed=0):
    """The rewards of an episode's steps, and the scores of its slots."""
    observation, _ = env.reset(seed=seed)
    rewards, scores, over = [], [], False
    while not over:
        observation, reward, terminated, truncated, info = env.step(choose(observation))
        over = terminated or truncated
        assert observation in env.observation_space
        rewards.append(reward)
        scores += [info.get("score", reward)] if "mos" in info else []
    return rewards, scores


@pytest.mark.parametrize("env_id", IDS)
def test_the_chosen_users_get_the_blocks_and_the_environment_scores_them(env_id):
    env = make(env_id, shaped_reward=False, **(COMING_AND_GOING if "Mobile" in env_id else {}))
    env.reset(seed=1)
    env.action_space.seed(0)
    n_blocks = 12 if "LTE" in env_id else 16
    for slot in range(3):
        problem, mask = env.unwrapped.problem(), env.action_masks()
        owners = [env.action_space.sample(mask.astype(np.int8)) for _ in range(n_blocks)]
        *within, last = [env.step(owner) for owner in owners]
        assert all(step[1:4] == (0.0, False, False) for step in within)
        assert all(np.array_equal(step[4]["action_mask"], mask) for step in within)
        _, reward, terminated, truncated, info = last
        assert (terminated or truncated) == (slot == 2)
        assert np.array_equal(mask, info.get("active", np.ones(len(mask))))
        allocation = env.unwrapped.simulator.allocation(0)
        assert allocation.owner.tolist() == owners
        if "OFDM" in env_id:
            np.testing.assert_allclose(allocation.power_w, problem.power_w / 16, rtol=1e-5)
        if "Mobile" not in env_id:
            assert info.get("score", reward) == pytest.approx(problem.evaluate(allocation))


def test_a_block_for_a_user_who_is_away_is_lost():
    env = make("qoe_gym/MultiServiceLTEMobile-v1", **COMING_AND_GOING)
    env.reset(seed=0)
    away = np.flatnonzero(~env.action_masks())[0]
    assert not [env.step(away) for _ in range(12)][-1][4]["rate_bps"].any()


def rule(env):
    """The last feature of each system says who should get the block."""
    column = 2 if "OFDM" in env.spec.id else 3
    return lambda observation: np.argmax(env.layout.split(observation)[0][:, column])


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_shaped_reward_ranks_policies_as_the_score_does(system):
    env = make(f"qoe_gym/{system}-v1", episode_length=12)
    good, starving = (play(env, choose) for choose in (rule(env), lambda observation: 0))
    assert np.mean(good[1]) > np.mean(starving[1])
    assert sum(good[0]) > sum(starving[0])


def test_an_own_reward_is_not_shaped():
    rewards, _ = play(make(IDS[1], reward=lambda outcome: 7.0), lambda observation: 0)
    assert rewards == ([0.0] * 15 + [7.0]) * 3


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
@pytest.mark.parametrize("system", SMALL)
def test_it_is_a_gymnasium_environment_whose_options_a_reset_sets(system):
    env_id = f"qoe_gym/{system}Mobile-v1"
    env = make(env_id)
    check_env(env, skip_render_check=True)
    changed = env.reset(seed=0, options={"link_margin_db": 9.0})[0]
    np.testing.assert_array_equal(changed, make(env_id, link_margin_db=9.0).reset(seed=0)[0])
    env.step(0)
    assert copy.deepcopy(env).step(1)[1] == env.step(1)[1]


def test_mistakes_are_named():
    direct = gym.make(IDS[1], action_mode="direct")
    for wrong, message in [
        (gym.make(IDS[1]), "action_mode='direct'"),
        (gym.make("qoe_gym/Bandwidth-v1", action_mode="direct"), "not qoe_gym/Bandwidth-v1"),
        (gym.make_vec(IDS[1], 2, action_mode="direct"), "wraps one"),
        (RescaleAction(direct, np.float32(0), np.float32(1)), "own actions"),
    ]:
        with pytest.raises(ValueError, match=message):
            BlockByBlock(wrong)
    env = make(IDS[1])
    with pytest.raises(ResetNeeded):
        env.step(0)
    env.reset(seed=0)
    for action in (-1, 4, 0.5, np.nan, [0, 1], "0", None):
        with pytest.raises(ValueError, match="from 0 to 3"):
            env.step(action)


class FirstPresent:
    def predict(self, observation, action_masks):
        return np.argmax(action_masks)


@pytest.mark.parametrize("system", SMALL)
def test_compare_passes_the_masks_and_reports_the_environments_score(system):
    env_id = f"qoe_gym/{system}Mobile-v1"
    env, options = make(env_id, **COMING_AND_GOING), small(env_id, **COMING_AND_GOING)
    policies = {"first": baselines.wrapped(FirstPresent(), BlockByBlock)}
    report = baselines.compare(env_id, policies, 3, bound=False, progress=False, **options)
    by_hand = [play(env, lambda _: np.argmax(env.action_masks()), seed)[1] for seed in range(3)]
    np.testing.assert_allclose(report["first"].scores, np.mean(by_hand, axis=1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algorithm", "env_id"),
    [
        ("DQN", "qoe_gym/MultiServiceLTE-v1"),
        ("DQN", "qoe_gym/OFDM-v0"),
        ("MaskablePPO", "qoe_gym/CognitiveRadioMobile-v1"),
    ],
)
def test_discrete_learners_beat_a_random_choice(algorithm, env_id, tmp_path):
    from sb3_contrib import MaskablePPO
    from stable_baselines3 import DQN

    kind, settings = {"DQN": (DQN, {}), "MaskablePPO": (MaskablePPO, {"n_steps": 256})}[algorithm]
    model = kind("MlpPolicy", make(env_id), learning_rate=2e-3, gamma=0.5, seed=0, **settings)
    model.learn(4000).save(tmp_path / "model.zip")
    rng = np.random.default_rng(0)
    policies = {
        "learned": model,
        "loaded": baselines.wrapped(kind.load(tmp_path / "model.zip"), BlockByBlock),
        "uniform": baselines.wrapped(lambda _: rng.integers(model.action_space.n), BlockByBlock),
    }
    report = baselines.compare(env_id, policies, 30, bound=False, progress=False, **small(env_id))
    assert report.beats("learned", "uniform")
    np.testing.assert_array_equal(report["learned"].scores, report["loaded"].scores)
