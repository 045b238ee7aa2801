from itertools import product

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qoe_gym import baselines
from qoe_gym.baselines.abr.bound import upper_bound
from tests.abr.reference import ENV_ID, LADDER, on_rates, play

QOES = ["linear", "logarithmic", "vmaf", "dash"]


def test_the_simple_rules_follow_their_definitions():
    env = gym.make(ENV_ID)
    for name, seed in product(("buffer-based", "rate-based", "rm-up", "bola"), range(3)):
        played = play(env, baselines.make(name, env), seed)
        for step in range(5, 47):
            buffer_s = played["buffer_s"][step - 1]
            recent_bps = 5 / (1 / played["rate_bps"][step - 5 : step]).sum()
            worth = np.log(LADDER / LADDER[0]) + 5
            expected = {
                "buffer-based": np.floor(5 * (buffer_s - 5) / 10),
                "rate-based": (recent_bps >= LADDER).sum() - 1,
                "rm-up": (recent_bps > LADDER).sum(),
                "bola": ((56 / worth[-1] * worth - buffer_s) / LADDER).argmax(),
            }
            assert played["action"][step] == np.clip(expected[name], 0, 5)


@pytest.mark.parametrize("qoe", QOES)
def test_robust_mpc_picks_the_start_of_the_best_of_all_plans(qoe):
    env = gym.make(ENV_ID, qoe=qoe, n_chunks=24, size_spread=0.3)
    player = env.unwrapped.simulator.player
    stall_price = {"linear": 4.3, "logarithmic": 2.66, "vmaf": 28.7959, "dash": 75.0}[qoe]
    rise, fall = {"vmaf": (-0.298 / 0.8469, 1.061 / 0.8469), "dash": (0, 0)}.get(qoe, (1, 1))
    played = play(env, baselines.make("robust-mpc", env), seed=2)
    rates_bps = played["rate_bps"]

    def predicted_bps(step):
        return 5 / (1 / rates_bps[step - 5 : step]).sum()

    for step in range(10, 23):
        error = max(abs(predicted_bps(at) / rates_bps[at] - 1) for at in range(step - 5, step))
        plans = np.array(list(product(range(6), repeat=min(5, 23 - step))))
        chunks = step + 1 + np.arange(plans.shape[1])
        quality, buffer_s = player.quality[chunks, plans], played["buffer_s"][step - 1]
        changes = np.diff(quality, prepend=played["quality"][step - 1])
        scores = (quality - rise * changes.clip(0) + fall * changes.clip(max=0)).sum(axis=1)
        if qoe == "dash":
            so_far = np.hstack([np.tile(played["quality"][:step], (len(plans), 1)), quality])
            scores -= 0.2 * so_far.var(axis=1) * so_far.shape[1]
        for bits in player.chunk_bits[chunks, plans].T:
            buffer_s = buffer_s - bits * (1 + error) / predicted_bps(step)
            scores += stall_price * buffer_s.clip(max=0)
            buffer_s = buffer_s.clip(0) + 4
        assert scores[plans[:, 0] == played["action"][step]].max() > scores.max() - 1e-3
    assert len(set(played["action"][10:])) > 1


def test_robust_mpc_says_when_a_long_ladder_shortens_its_horizon():
    env = gym.make(ENV_ID, bitrates_bps=np.geomspace(2e5, 6e6, 24))
    with pytest.warns(UserWarning, match="plans 5 chunks ahead, not 8"):
        baselines.make("robust-mpc(horizon=8)", env)


def test_robust_mpc_carries_nothing_from_one_episode_into_the_next():
    env = gym.make(ENV_ID)
    used = baselines.make("robust-mpc", env)
    play(env, used, seed=1)
    fresh = baselines.make("robust-mpc", env)
    np.testing.assert_array_equal(play(env, used, 2)["action"], play(env, fresh, 2)["action"])


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    qoe=st.sampled_from(QOES),
    scored=st.booleans(),
    noise=st.sampled_from([0.0, 0.0, 0.3]),
    cap_s=st.sampled_from([6.0, 60.0, 60.0]),
    n_played=st.integers(0, 2),
)
def test_planner_and_bound_enclose_the_optimum(seed, qoe, scored, noise, cap_s, n_played):
    rng = np.random.default_rng(seed)
    rates_bps = 1e6 * rng.lognormal(size=9) * (np.arange(9) != seed % 12)
    options = {"qoe": qoe, "score_first_chunk": scored, "download_noise": noise, "buffer_s": cap_s}
    n_chunks = 5 + n_played - scored
    env = on_rates(rates_bps, 2.0, bitrates_bps=LADDER[::2], n_chunks=n_chunks, **options)
    env.reset(seed=seed)
    rewards = [env.step(rung)[1] for rung in rng.integers(3, size=n_played)]
    problem = env.unwrapped.problem()
    optimum = max(problem.evaluate(plan) for plan in product(range(3), repeat=4))
    plan = baselines.solve("planner", problem)
    rewards += [env.step(rung)[1] for rung in plan]

    assert problem.evaluate(plan) == pytest.approx(np.mean(rewards))
    assert problem.evaluate(plan) <= optimum <= baselines.upper_bound(problem)
    assert optimum <= upper_bound(problem, bins=2)
    if noise == 0 and cap_s == 60 and qoe != "dash":  # Then nothing is relaxed.
        assert baselines.upper_bound(problem) == pytest.approx(optimum, abs=1e-3)


def test_on_whole_sessions_the_planner_lies_between_the_rules_and_the_bound():
    env = gym.make(ENV_ID, download_noise=0)
    rule, scores = baselines.make("robust-mpc", env), []
    for seed in range(12):
        env.reset(seed=seed)
        problem = env.unwrapped.problem()
        planned = problem.evaluate(baselines.solve("planner", problem))
        scores.append((play(env, rule, seed)["reward"].mean(), planned, upper_bound(problem)))
    ruled, planned, bound = np.transpose(scores)
    assert (ruled <= planned + 1e-9).all() and (planned <= bound).all()
    assert np.median(bound - planned) < 0.01


def test_bad_plans_are_refused():
    env = gym.make(ENV_ID, n_chunks=3)
    env.reset(seed=0)
    problem = env.unwrapped.problem()
    for plan, message in (([0], "shape"), ([0, 6], "from 0 to 5")):
        with pytest.raises(ValueError, match=message):
            problem.evaluate(plan)
    with pytest.raises(ValueError, match="width"):
        baselines.solve("planner", problem, width=0)


@pytest.mark.parametrize("options", [{"bitrates_bps": [5e5]}, {"score_first_chunk": True}])
def test_every_baseline_copes_with_one_rung_and_with_choosing_the_first_chunk(options):
    report = baselines.compare(ENV_ID, None, 2, progress=False, n_chunks=5, **options)
    assert all((result.scores <= report.bounds).all() for result in report.policies.values())
