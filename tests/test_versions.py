"""A -v1 of a slot system is the task of its -v0, with a decoder that knows no objective."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qoe_gym import baselines
from qoe_gym.baselines.ofdm.inverse_water_filling import share_power
from qoe_gym.baselines.ofdm.solver_terms import slot_of
from qoe_gym.envs import registry

SYSTEMS = ("OFDM", "CognitiveRadio", "Bandwidth", "MultiServiceLTE")
TASKS = [system + kind for system in SYSTEMS for kind in ("", "Mobile")]
every_task = pytest.mark.parametrize("task", TASKS)


def cells(task, count=1, **options):
    simulator = registry.find(f"{task}-v1").build(options, count)
    simulator.reset(seeds=range(count))
    return simulator


def noise(simulator, seed):
    shape = simulator.n_cells, len(simulator.action_layout)
    return np.random.default_rng(seed).uniform(-1, 1, shape)


@every_task
def test_a_baseline_scores_the_same_in_both_versions(task):
    name = {"Ba": "equal-split", "Mu": "hardest-first"}.get(task[:2], "proportional-fair")
    old, new = (
        baselines.compare(f"{task}-{v}", [name], 3, bound=False, progress=False, episode_length=5)
        for v in ("v0", "v1")
    )
    np.testing.assert_array_equal(old[name].scores, new[name].scores)


@pytest.mark.parametrize("system", SYSTEMS)
def test_a_snapshot_is_an_episode_that_terminates(system):
    env = gym.make(f"qoe_gym/{system}-v1")
    env.reset(seed=0)
    assert env.step(env.action_space.sample())[2:4] == (True, False)


@pytest.mark.parametrize(
    ("task", "objective"),
    [
        ("OFDM", {"mos_model": "tcp", "page_bits": [1e5] * 10}),
        ("OFDMMobile", {"page_bits": [1e5] * 10}),
        ("CognitiveRadio", {"mos_model": lambda rate_bps: 1 + rate_bps / 1e6}),
        ("CognitiveRadioMobile", {"mos_model": lambda rate_bps: 1 + rate_bps / 1e6}),
        ("BandwidthMobile", {"profiles": ["audio"], "objective": "fair", "request_bits": 1e5}),
    ],
)
def test_the_decoder_does_not_know_the_objective(task, objective):
    usual, other = cells(task, 3, episode_length=6), cells(task, 3, episode_length=6, **objective)
    for seed in range(6):
        first, second = (one.step(noise(usual, seed)) for one in (usual, other))
        np.testing.assert_array_equal(first.info["rate_bps"], second.info["rate_bps"])
    assert not np.array_equal(first.score, second.score)


@pytest.mark.parametrize("task", [task for task in TASKS if task != "Bandwidth"])
def test_shaping_takes_off_only_what_no_action_moves(task):
    persistence = 0.9 if "Mobile" in task and "LTE" not in task else 0.0
    scale = 3.0 if "Cognitive" in task else 1.0
    options = {"episode_length": 8} | ({"clip_mos": False} if "OFDM" in task else {})

    def yardsticks(seed):
        simulator, lead, found = cells(task, 3, **options), 0.0, []
        for step in range(8):
            result = simulator.step(0.2 * noise(simulator, 100 * seed + step))
            lead = result.reward + persistence * lead
            found.append((result.score, result.score - lead / scale))
        return np.moveaxis(found, 1, 0)

    (scores, yardstick), (other_scores, other_yardstick) = yardsticks(0), yardsticks(1)
    assert not np.allclose(scores, other_scores)
    np.testing.assert_allclose(yardstick, other_yardstick, atol=1e-9)


@every_task
def test_shaping_leaves_the_score_alone(task):
    shaped, plain = (cells(task, 2, shaped_reward=flag) for flag in (True, False))
    for seed in range(4):
        actions = noise(plain, seed)
        np.testing.assert_array_equal(shaped.step(actions).score, plain.step(actions).reward)


def test_ofdm_rates_are_in_the_proportions_asked_for_at_the_best_powers():
    simulator = cells("OFDM", 6)
    actions, problems = noise(simulator, 0), [simulator.problem(cell) for cell in range(6)]
    asked = simulator.even_nats * np.exp(2.5 * actions)
    rate_bps = simulator.step(actions).info["rate_bps"]
    for cell, problem in enumerate(problems):
        np.testing.assert_allclose(
            rate_bps[cell] / rate_bps[cell].sum(), asked[cell] / asked[cell].sum(), rtol=2e-3
        )
        allocation = simulator.allocation(cell)
        best_w = share_power(slot_of(problem), allocation.owner, asked[cell])[0]
        np.testing.assert_allclose(allocation.power_w, best_w, atol=2e-5)


def test_ofdms_action_reaches_the_upper_bound():
    simulator = cells("OFDM", 12)
    bounds = [baselines.upper_bound(simulator.problem(cell)) for cell in range(12)]
    wanted = np.log(simulator.config.pages() / simulator.even_nats)
    scores = simulator.step((wanted - wanted.max(axis=1, keepdims=True)) / 2.5 + 1.0).score
    assert 0 <= np.mean(bounds - scores) < 0.01


def test_cognitive_radios_action_nears_the_upper_bound_and_keeps_its_cap():
    simulator = cells("CognitiveRadio", 20)
    bounds = [baselines.upper_bound(simulator.problem(cell)) for cell in range(20)]
    even = simulator.even_nats
    weights = np.where(even > 0.55, -0.25 * np.log(even / 5.0) / 1.33, -1.0)
    step = simulator.step(np.column_stack([weights, np.tile([1.0, 1.0, -0.78], (20, 1))]))
    assert 0 <= np.mean(bounds - step.score) < 0.06
    assert step.info["rate_bps"].max() == pytest.approx(9e5 / 1.78, rel=1e-3)


def test_lte_admits_by_rank_up_to_the_quota():
    options = {"plan_users": 6, "quota": 2, "fading": "none", "shadowing_db": 0.0}
    simulator = cells("MultiServiceLTE", 8, **options)
    ranks, fastest = noise(simulator, 0), simulator.channel.mean.snr.argmax(axis=1)
    satisfied = simulator.step(ranks).info["rate_bps"] >= simulator.required_bps
    for cell in range(8):
        expected = {*np.argsort(-ranks[cell])[:2], fastest[cell]}
        assert set(np.flatnonzero(satisfied[cell])) == expected


@pytest.mark.parametrize("task", ["OFDM", "CognitiveRadio", "CognitiveRadioMobile"])
@given(
    n_users=st.integers(1, 12),
    n_subchannels=st.integers(1, 80),
    log_power=st.floats(-12, 6),
    shadowing_db=st.floats(0, 40),
    seed=st.integers(0, 99),
)
def test_markets_are_feasible_at_any_size_and_snr(
    task, n_users, n_subchannels, log_power, shadowing_db, seed
):
    simulator = cells(
        task, n_users=n_users, n_subchannels=n_subchannels, power_w=10**log_power,
        shadowing_db=shadowing_db, mean_stay_s=None,
    )  # fmt: skip
    for step in range(3):
        problem = simulator.problem(0)
        result = simulator.step(np.round(noise(simulator, seed + step) * 1.5))
        problem.evaluate(simulator.allocation(0))  # raises if a constraint is broken
        assert np.isfinite(result.reward).all() and np.isfinite(simulator.observe()).all()


@pytest.mark.parametrize(
    ("task", "name", "tolerance"),
    [
        ("OFDM", "max-min-mos", 0.02),
        ("CognitiveRadio", "joint", 0.1),
        ("BandwidthMobile", "gradient", 0.3),
        ("MultiServiceLTE", "raises", 0.02),
    ],
)
def test_a_baseline_translates_to_a_compact_action_for_imitation(task, name, tolerance):
    compact, direct = cells(task, 8), cells(task, 8, action_mode="direct")
    policy = baselines.make(name, gym.make(f"qoe_gym/{task}-v1", action_mode="direct"))
    losses = []
    for _ in range(4):
        translated = policy.act_through(compact.codec, policy.codec.observe(compact))
        own = direct.step(policy.predict(direct.observe())[0]).score
        losses.append(own - compact.step(translated).score)
    assert np.mean(losses) < tolerance
