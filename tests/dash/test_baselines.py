import itertools
import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qoe_gym import baselines
from qoe_gym.baselines.catalog import episode_bounds
from qoe_gym.baselines.papers import dash_runs as sessions
from qoe_gym.dash.actions import decode_weight, encode_weights
from qoe_gym.dash.clients import CLIENTS
from qoe_gym.envs import registry
from tests.dash.episodes import STEADY, make, play, score

LADDER = np.array([100e3, 300e3, 500e3, 900e3, 1500e3, 2000e3])
QUALITY = 4 * np.log(LADDER / 1e3) + 31
ENV = make("DASHClient-v0")


def choice(client, buffer_s=10.0, rate_bps=1e6, mean=57.0, chunk=50, last=3, error=0.0):
    features = {
        "active": 1,
        "progress": chunk / 300,
        "request_buffer_fill": buffer_s / 30,
        "last_bitrate": math.log(LADDER[last] / 900e3),
        "mean_quality": (mean - QUALITY[3]) / (np.ptp(QUALITY) / 4),
        "throughput": math.log(rate_bps / 900e3),
        "throughput_recent": math.log(rate_bps / 900e3),
        "throughput_error": math.log1p(error),
        "sensitivity": 1,
    }
    observation = [features.get(name.removeprefix("user0."), 0) for name in ENV.layout]
    return int(baselines.make(client, ENV).predict(observation)[0])


def test_rate_matching():
    assert [choice("rm", rate_bps=rate) for rate in (5e4, 899e3, 900e3, 9e6)] == [0, 2, 3, 5]


def test_bba_has_a_reservoir_a_cushion_and_hysteresis():
    assert [choice("bba", buffer_s, last=0) for buffer_s in (4, 6.2, 10, 15)] == [0, 1, 3, 5]
    assert [choice("bba", 10, last=last) for last in (2, 3, 4, 5)] == [3, 3, 4, 4]
    assert choice("bba", 5, last=5) == 0


def test_bola_switches_where_neighbours_score_alike():
    utility = np.log(LADDER / LADDER[0]) + 5
    for rung in range(5):
        low, high = LADDER[rung : rung + 2]
        switch_s = (
            29 / utility[-1] * (high * utility[rung] - low * utility[rung + 1]) / (high - low)
        )
        assert [choice("bola", switch_s + gap) for gap in (-0.01, 0.01)] == [rung, rung + 1]


def test_udra_avoids_the_stall_that_the_printed_rule_takes():
    assert choice("udra", buffer_s=1.0, mean=59) == 3
    assert choice("udra", buffer_s=2.1, mean=59) == 5
    assert choice("udra-printed", buffer_s=1.0, mean=59) == 5


def test_printed_udra_rounds_up_the_continuous_optimum():
    rng, rates = np.random.default_rng(0), np.geomspace(100e3, 2000e3, 20_000)
    quality = 4 * np.log(rates / 1e3) + 31
    for _ in range(100):
        buffer_s, rate_bps, mean = rng.uniform(1, 4), rng.uniform(5e4, 1e6), rng.uniform(49.5, 61)
        stall_s = np.maximum(rates / rate_bps - buffer_s, 0)
        best = rates[np.argmax(quality - 0.2 * (quality - mean) ** 2 - stall_s)]
        assert choice("udra-printed", buffer_s, rate_bps, mean) == np.searchsorted(LADDER, best - 1)


@given(seed=st.integers(0, 2**32), chunk=st.sampled_from([1, 3, 100, 297]))
def test_mpc_equals_an_exhaustive_search(seed, chunk):
    rng = np.random.default_rng(seed)
    start_s, rate_bps, mean = rng.uniform(1, 6), rng.uniform(2e5, 3e6), rng.uniform(49.5, 61)
    plans = np.array(list(itertools.product(range(6), repeat=min(5, 300 - chunk))))
    buffer_s, stall_s = start_s, 0.0
    for needed_s in (LADDER[plans] / (rate_bps / 1.25)).T:
        stall_s += np.maximum(needed_s - buffer_s, 0)
        buffer_s = np.maximum(buffer_s - needed_s, 0) + 1
    session = np.hstack([np.full((len(plans), chunk), mean), QUALITY[plans]])
    value = session.sum(axis=1) - 0.2 * session.shape[1] * session.var(axis=1) - 300 * stall_s
    expected = plans[value > value.max() - 1e-7, 0].min()
    assert choice("mpc", start_s, rate_bps, mean, chunk, error=0.25) == expected


@given(st.lists(st.floats(0.01, 3), min_size=1, max_size=12))
def test_weights_survive_the_action(weights):
    action = np.empty(len(weights))
    encode_weights(np.array(weights), action)
    ratios = np.array([decode_weight(entry) for entry in action]) / weights
    unclipped = ratios[action > -1]
    np.testing.assert_allclose(unclipped, ratios[np.argmax(weights)], rtol=1e-9)
    assert max(weights) / min(weights) > 20 or len(unclipped) == len(weights)


def test_bsop_sets_the_weights_of_eq_12():
    env = make(n_users=4, buffer_s=(5, 10, 20, 30))
    policy, observation = baselines.make("bsop+rm", env), env.reset(seed=0)[0]
    for _ in range(30):
        observation, *_, info = env.step(policy.predict(observation)[0])
    expected = np.log(np.array([5, 10, 20, 30]) / (info["buffer_s"] + 0.01))
    weight = np.array([decode_weight(float(a)) for a in policy.predict(observation)[0][::2]])
    np.testing.assert_allclose(weight / weight.sum(), expected / expected.sum(), rtol=1e-5)
    np.testing.assert_allclose(env.problem().weight, expected / expected.sum())


def test_pwf_gives_a_weak_viewer_its_share():
    options = {"n_users": 2, "mean_gain_db": (20, 5), "bitrates_bps": (1e9,), "video_s": 10}
    env = make(**options, control="base_station", slots_per_step=100)
    fair, greedy = (play(env, name)[1][-2]["rate_bps"] for name in ("pwf", "constant"))
    assert np.log(fair).sum() > np.log(greedy + 1).sum() + 1 and fair.sum() < greedy.sum()


@pytest.mark.parametrize(
    ("scheduler", "client"), list(zip(itertools.cycle(["bsop", "pwf"]), CLIENTS))
)
def test_either_side_plays_the_same_inside_the_simulator(scheduler, client):
    options = {"n_users": 3, "video_s": 2, "segment_s": 0.25, "n_subcarriers": 8}
    inside = sessions.play(f"{scheduler}+{client}", [0], **options)["qoe"][0]
    sides = {**options, "scheduler": scheduler, "client": client}
    for control, name in [
        ("both", f"{scheduler}+{client}"),
        ("base_station", scheduler),
        ("clients", client),
    ]:
        env = make(**sides, control=control, slots_per_step=1)
        np.testing.assert_allclose(play(env, name)[1][-1]["qoe"], inside, atol=1e-6)
    assert score(make("DASHClient-v0", **sides), client) == pytest.approx(inside[0])


def test_the_default_step_costs_the_papers_pair_little():
    exact = sessions.play("bsop+udra", [0])["qoe"].mean()
    assert exact > 55
    assert score(make(), "bsop+udra") == pytest.approx(exact, abs=0.15)


def test_names_follow_the_side_and_policies_pickle():
    assert {"bsop+udra", "pwf+mpc", "gradient", "proportional-fair"} < set(
        baselines.names("DASHMobile-v0")
    )
    untuned = [name for name in baselines.names("DASHClient-v0") if name != "blind"]
    assert {name for name in untuned if "-tuned" not in name} == {*CLIENTS, "constant", "random"}
    with pytest.raises(ValueError, match="action_mode='compact'"):
        baselines.make("bsop+udra", make(action_mode="direct"))
    env = make()
    policy, observation = baselines.make("pwf+bola", env), env.reset(seed=0)[0]
    twin = pickle.loads(pickle.dumps(policy))
    np.testing.assert_array_equal(policy.predict(observation)[0], twin.predict(observation)[0])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"qoe": "stable"},
        {"mean_gain_db": (-2, 5, 9), "screens": (0.5, 2), "arrival_spread_s": 1},
        {"mean_gain_db": (-300, 5, 5)},
        {"rebuffering_weight": 0.1, "startup_weight": 0.1, "variance_weight": 0},
    ],
)
def test_no_policy_passes_the_bound(options):
    options = {"n_users": 3, "n_subcarriers": 4, "video_s": 10, **options}
    for name in ("DASH-v0", "DASHClient-v0"):
        (bound,) = episode_bounds(registry.find(name), options, [0])
        env = make(name, **options, **({"slots_per_step": 100} if name == "DASH-v0" else {}))
        assert max(score(env, policy) for policy in baselines.names(name)) <= bound


@pytest.mark.parametrize("prices", [(300, 20), (3, 2), (0.5, 5)])
def test_the_bound_is_near_the_best_of_all_plans(prices):
    options = {**STEADY, "video_s": 4, "variance_weight": 0}
    options["rebuffering_weight"], options["startup_weight"] = prices
    env = make("DASHClient-v0", **options)
    best = max(score(env, plan.__getitem__) for plan in itertools.product(range(3), repeat=4))
    (bound,) = episode_bounds(registry.find("DASHClient-v0"), options, [0])
    assert best <= bound < best + 3.5


@pytest.mark.slow
def test_memory_pays_among_moving_viewers():
    env = make("DASHMobile-v0")
    scores = {name: score(env, name) for name in ("gradient", "proportional-fair", "random")}
    per_slot_optimum = score(
        make("DASHMobile-v0", control="base_station", client="mpc"), "constant"
    )
    assert (
        scores["gradient"] > scores["proportional-fair"] > max(scores["random"], per_slot_optimum)
    )
