import json
import time

import gymnasium as gym
import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qoe_gym import baselines
from qoe_gym.evaluation.measures import Measures, jain_index
from qoe_gym.evaluation.rollout import Stopwatch
from tests.environments import IDS, short

ENV_ID = "qoe_gym/OFDM-v0"
SMALL = {"n_users": 3, "n_subchannels": 8, "episode_length": 3}


def compare(policies, episodes=12, **options):
    return baselines.compare(ENV_ID, policies, episodes, progress=False, **{**SMALL, **options})


def play_by_hand(env, policy, seed):
    """The rewards and infos of one episode, through Gymnasium's interface."""
    observation, _ = env.reset(seed=seed)
    rewards, infos, over = [], [], False
    while not over:
        observation, reward, terminated, truncated, info = env.step(policy.predict(observation)[0])
        rewards.append(reward)
        infos.append(info)
        over = terminated or truncated
    return rewards, infos


@pytest.mark.parametrize("env_id", IDS)
def test_episode_i_is_the_single_environment_with_seed_plus_i(env_id):
    quick = "Mobile" not in env_id and env_id != "qoe_gym/DASHClient-v1"  # see baselines/bounds
    options = {"bound": quick, "progress": False, **short(env_id)}
    report = baselines.compare(env_id, ["random"], 13, 5, **options)
    env = gym.make(env_id, **short(env_id))
    total = np.sum if "DASH" in env_id or "NR" in env_id else np.mean
    for episode in (0, 9, 10, 12):  # timed singly, and in a batch
        policy = baselines.make("random", env, seed=5 + episode)
        rewards, infos = play_by_hand(env, policy, 5 + episode)
        scores = [info["score"] for info in infos] if "score" in infos[0] else rewards
        assert report["random"].scores[episode] == pytest.approx(total(scores), rel=1e-9)
    if report.bounds is not None:
        assert (report.bounds >= report["random"].scores - 1e-9).all()
    if "DASH" in env_id:
        assert report["random"].metrics["mean_qoe"] == pytest.approx(report["random"].score)


def test_measures_count_only_active_users():
    options = {**SMALL, "episode_length": 8, "mean_stay_s": 0.2, "mean_absence_s": 0.2}
    result = compare(["constant"], **options)["constant"]
    env = gym.make(ENV_ID, **options)
    policy = baselines.make("constant", env)
    infos = [info for seed in range(12) for info in play_by_hand(env, policy, seed)[1]]
    mos = [info["mos"][info["active"]] for info in infos]
    everyone = np.concatenate(mos)

    assert len(everyone) < 3 * len(infos)
    jain = [values.sum() ** 2 / (len(values) * (values**2).sum()) for values in mos]
    assert result.metrics["fairness"] == pytest.approx(np.mean(jain))
    assert result.metrics["outage"] == pytest.approx(np.mean([info["outage"] for info in infos]))
    counted = np.repeat(*zip(*sorted(result.quality_counts.items()), strict=True))
    assert counted == pytest.approx(np.sort(everyone), abs=0.00501)


def test_the_distribution_does_not_grow_with_the_steps():
    measures, rng = Measures(100), np.random.default_rng(0)
    for _ in range(20):
        measures.record({"mos": rng.uniform(1, 5, (100, 50))}, np.ones(100, bool), False)
    assert len(measures.quality_counts) == 401
    assert measures.quality_counts.total() == 100_000


@given(st.lists(st.floats(-1e3, 1e3).map(lambda value: round(value, 6)), min_size=1, max_size=9))
def test_fairness_lies_between_one_in_n_and_one(values):
    (index,) = jain_index(np.array([values]), np.ones((1, len(values)), bool))
    assert 1 / len(values) - 1e-9 <= index <= 1 + 1e-9


def test_every_kind_of_policy_goes_through_the_same_door():
    class Terse:
        def predict(self, state):
            return np.zeros(6)

    direct = gym.make(ENV_ID, action_mode="direct", **SMALL)
    zero = {"function": lambda observation: [0.0] * 6, "terse": Terse()}
    paper = {
        "made": baselines.make("max-min-mos", direct),
        "solver": baselines.from_solver(lambda problem: baselines.solve("max-min-mos", problem)),
    }
    report = compare({**zero, **paper, "constant": "constant", "paper": "max-min-mos"})
    for names, same, mode in ((zero, "constant", "compact"), (paper, "paper", "direct")):
        for name in names:
            assert report[name].scores == pytest.approx(report[same].scores)
            assert report[name].action_mode == mode
    assert report.beats("paper", "constant")
    assert not report.beats("constant", "paper")


def test_a_policy_gets_its_state_back_and_timing_costs_no_decision():
    calls = []

    class Counting:
        def predict(self, observation, state=None, episode_start=None, deterministic=False):
            calls.append((observation.ndim, state, bool(episode_start[0]), deterministic))
            return np.zeros(6), (state or 0) + 1

    assert compare({"counting": Counting()})["counting"].decision_ms > 0
    assert calls == [(1, None, True, True), (1, 1, False, True), (1, 2, False, True)] * 12


def test_the_stopwatch_leaves_out_the_first_call_and_compilation(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])

    def decide(seconds, compiles=False):
        now[0] += seconds
        if compiles:
            numba.njit(lambda: 1)()

    stopwatch = Stopwatch()
    for arguments in ((50,), (1,), (70, True), (3,)):
        stopwatch.run(lambda arguments=arguments: decide(*arguments))
    assert stopwatch.mean_s() == 2


def test_several_runs_are_one_method_with_a_wider_interval():
    runs = [lambda observation, lean=lean: [lean, 0, 0, 0, 0, 0] for lean in (-1, 0, 1)]
    report = compare({"method": runs, "middle": runs[1]})
    method, middle = report["method"], report["middle"]
    assert method.run_scores.shape == (3, 12)
    assert method.run_scores[1] == pytest.approx(middle.scores)
    assert method.scores == pytest.approx(method.run_scores.mean(axis=0))
    low, high = report.difference("method", "middle").ci95
    assert (high - low) / 2 > 4.3 * method.run_scores.mean(axis=1).std(ddof=1) / 3**0.5
    assert "method (3 runs)" in str(report)


def without_times(report):
    data = json.loads(report.to_json())
    for policy in data["policies"].values():
        del policy["decision_ms"]
    return data


def test_jobs_give_the_serial_report():
    policies = {"random": "random", "paper": "max-min-mos", "own": lambda o: np.tanh(o[:6])}
    assert without_times(compare(policies, 23)) == without_times(compare(policies, 23, jobs=2))


def test_a_users_reward_is_scored_and_has_no_bound():
    report = compare(["constant"], reward=lambda outcome: outcome.mos.mean())
    assert report["constant"].score == pytest.approx(report["constant"].metrics["mean_mos"])
    assert json.loads(report.to_json())["bound"] is None


def test_an_option_without_effect_warns():
    with pytest.warns(UserWarning, match="trace_split has no effect"):
        compare(["constant"], 1, trace_split="test")


@pytest.mark.parametrize(
    ("policies", "arguments", "message"),
    [
        (["max-min-mso"], {}, "did you mean 'max-min-mos'"),
        ({}, {}, "policies must be"),
        ([len], {}, "text labels"),
        ({"mine": 3}, {}, "'mine'.*got int"),
        ({"mine": []}, {}, "empty list"),
        ({"mine": lambda observation: np.zeros(2)}, {}, r"'mine'.*shape \(6,\)"),
        ({"mine": lambda observation: np.full(6, np.nan)}, {}, "'mine'.*NaN"),
        (["random"], {"episodes": 0}, "episodes must be"),
        (["random"], {"episodes": 10**12}, "episodes must be"),
        (["random"], {"seed": -1}, "seed must be"),
        (["random"], {"reference": "other"}, "unknown reference"),
        (["random"], {"n_user": 2}, "did you mean 'n_users'"),
        (["random"], {"jobs": 2, "ray": "local"}, "not both"),
    ],
)
def test_mistakes_are_named(policies, arguments, message):
    with pytest.raises(ValueError, match=message):
        compare(policies, **arguments)
