"""The sector, the options and both action modes, against plain references."""

import gymnasium as gym
import numpy as np
import pytest

from qoe_gym import baselines
from qoe_gym.envs import registry
from qoe_gym.lte.codec import LTECodec
from qoe_gym.radio.link_adaptation import BLOCK_RATE_BPS, cqi_of_snr

SNAPSHOT, MOBILE = "qoe_gym/MultiServiceLTE-v0", "qoe_gym/MultiServiceLTEMobile-v0"
COMPACT = ("constant", "blind", "hardest-first")


def started(env_id=SNAPSHOT, n_cells=1, **options):
    simulator = registry.find(env_id).build(options, n_cells)
    simulator.reset(seeds=range(n_cells))
    return simulator


def play(env_id, name, n_cells, mode="direct", **options):
    """A baseline's rewards and outages, `[step, cell]`."""
    env = gym.make_vec(env_id, n_cells, action_mode=mode, **options)
    policy, (observations, _) = baselines.make(name, env), env.reset(seed=0)
    record = []
    for _ in range(options["episode_length"]):
        observations, rewards, _, _, info = env.step(policy.predict(observations)[0])
        record.append((rewards, info["outage"]))
    return np.swapaxes(record, 0, 1)


def test_mean_snr_is_table_1s_link_budget():
    mean = started(n_cells=20).channel.mean
    x_m, y_m = np.moveaxis(mean.geometry.position_m, -1, 0)
    distance_m, azimuth = np.hypot(x_m, y_m), np.degrees(np.arctan2(y_m, x_m))
    depression = np.degrees(np.arctan2(32 - 1.5, distance_m))
    antenna_db = (
        18
        - np.minimum(12 * (azimuth / 65) ** 2, 30)
        - np.minimum(12 * ((depression - 8) / 6.2) ** 2, 18)
    )
    received_dbm = 46 - 10 * np.log10(600) + antenna_db - 34.5 - 35 * np.log10(distance_m)
    shadowing_db = 10 * np.log10(mean.snr) - (received_dbm + 123.24)
    assert shadowing_db == pytest.approx(mean.geometry.shadowing_db, abs=1e-9)
    assert shadowing_db.std() == pytest.approx(8, rel=0.1)
    assert 55 < np.abs(azimuth).max() <= 60
    assert distance_m.min() >= 35 and 900 < distance_m.max() <= 1000


@pytest.mark.parametrize("env_id", [SNAPSHOT, MOBILE])
def test_rates_follow_the_reported_cqi_and_the_direct_observation_holds_them(env_id):
    simulator = started(env_id, action_mode="direct", target_mos=(4.4, 4, 3))
    snr = simulator.channel.reported_snr(0)[simulator.population.active[0]]
    problem, (seen, _) = simulator.problem(0), simulator.codec.read(simulator.observe()[0])
    assert np.array_equal(problem.rate_bps, BLOCK_RATE_BPS[cqi_of_snr(10 * np.log10(snr))])
    for field in ("rate_bps", "plan", "quota", "required_bps"):
        assert np.array_equal(getattr(seen, field), getattr(problem, field))


@pytest.mark.parametrize(
    ("options", "users", "quota"),
    [
        ({}, [5, 10, 15], [5, 9, 12]),
        ({"n_users": 60}, [10, 20, 30], [10, 18, 24]),
        ({"n_users": 7}, [1, 2, 4], [1, 2, 3]),
        ({"n_users": 1}, [0, 0, 1], [0, 0, 1]),
        ({"plan_users": 20, "quota": 18}, [20], [18]),
        ({"plan_users": [10], "quota": [9], "n_users": 30}, [30], [27]),
        ({"plan_users": np.array([2, 3]), "quota": (0, 3)}, [2, 3], [0, 3]),
    ],
)
def test_plans_and_quotas_scale(options, users, quota):
    problem = started(**options).problem(0)
    assert np.bincount(problem.plan).tolist() == users
    assert problem.quota.tolist() == quota


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"quota": (6, 9, 12)}, "quota"),
        ({"quota": (1, 2)}, "quota"),
        ({"quota": (-1, 2, 3)}, "quota"),
        ({"plan_users": ()}, "plan_users"),
        ({"plan_users": "many"}, "plan_users"),
        ({"plan_users": (0, 1, 2)}, "plan_users"),
        ({"plan_users": (1000, 1000), "quota": (1, 1)}, "n_users"),
        ({"target_mos": 5.1}, "target_mos"),
        ({"target_mos": (4, 4)}, "target_mos"),
        ({"n_blocks": 0}, "n_blocks"),
        ({"n_blocks": 60_000, "n_users": 1000}, "limit"),
        ({"mos_model": lambda rate_bps: np.nan * rate_bps}, "mos_model"),
    ],
)
def test_an_impossible_option_is_named(options, named):
    with pytest.raises(ValueError, match=named):
        gym.make(SNAPSHOT, **options)


def plain_owners(simulator, action, headroom):
    """The compact decoder, one block at a time."""
    rates, snr = simulator.rate_bps[0], simulator.channel.mean.snr[0]
    population, required = simulator.population, simulator.required_bps
    weight, users = population.weight[0], np.flatnonzero(population.active[0])
    need = (required - (1 - weight) * population.average_bps[0]) / weight
    request, priority = action.reshape(-1, 2).T
    owner = np.full(rates.shape[1], -1)
    for part in (0, 1 / 3, 2 / 3, 1):
        for user in sorted(users[request[users] > 0], key=lambda user: -priority[user]):
            wanted = need[user] + part * headroom * request[user] * required[user]
            while rates[user, owner == user].sum() < wanted and rates[user, owner < 0].any():
                owner[np.argmax(rates[user] * (owner < 0))] = user
    for block in np.flatnonzero(owner < 0):
        owner[block] = max(users, key=lambda user: (rates[user, block], snr[user]))
    return owner


@pytest.mark.parametrize(("env_id", "headroom"), [(SNAPSHOT, 0), (MOBILE, 2)])
def test_compact_decoder_equals_a_plain_one(env_id, headroom):
    simulator = started(env_id, n_users=16)
    for action in np.random.default_rng(0).uniform(-1, 1, (30, 32)):
        expected = plain_owners(simulator, action, headroom)
        simulator.step(action[None])
        assert np.array_equal(simulator.allocation(0).owner, expected)


def test_mobile_steps_equal_a_plain_reference():
    simulator = started(MOBILE, action_mode="direct", mean_stay_s=1.0, mean_absence_s=0.5)
    policy = baselines.make("gradient", gym.make(MOBILE, action_mode="direct"))
    plan, channel = np.repeat([0, 1, 2], [5, 10, 15]), simulator.channel
    average, age, failures, rewards = np.zeros(30), np.zeros(30), 0, []
    for _ in range(60):
        active, sent = simulator.population.active[0].copy(), simulator.rate_bps[0].copy()
        true_snr = channel.mean.snr[0, :, None] * channel.fading[0]
        holds = sent <= BLOCK_RATE_BPS[cqi_of_snr(10 * np.log10(true_snr))]
        step = simulator.step(policy.predict(simulator.observe())[0])
        held = simulator.allocation(0).owner == np.arange(30)[:, None]
        rate = (sent * held * holds).sum(axis=1)
        age = (age + 1) * active
        average = active * (average + (rate - average) / np.clip(age, 1, 10))
        satisfied = 5 - 578 / (1 + ((average / 1e3 + 541.1) / 45.98) ** 2) >= 4.4
        quota = np.floor(np.bincount(plan, active) * [1, 0.9, 0.8] + 0.5 + 1e-9)
        missing = np.maximum(quota - np.bincount(plan, satisfied), 0).sum()
        rewards.append(-missing / quota.sum() if missing else rate.sum() / sent.max(axis=0).sum())
        assert step.reward[0] == pytest.approx(rewards[-1])
        assert np.array_equal(step.info["rate_bps"][0], rate)
        assert step.info["satisfied_users"][0] == satisfied.sum()
        assert step.info["failed_share"][0] == (held & ~holds).sum() / 50
        failures += (held & ~holds).sum()
    assert failures > 0 and min(rewards) < 0 < max(rewards)


def test_a_block_given_to_an_absent_user_is_wasted():
    simulator = started(MOBILE, action_mode="direct")
    absent = np.flatnonzero(~simulator.population.active[0])[0]
    step = simulator.step(np.full((1, 50), (2 * absent + 1) / 30 - 1))
    assert step.reward[0] == -1 and step.info["total_rate_bps"][0] == 0


def test_features_count_blocks_and_rank_users():
    simulator = started(n_cells=10)
    users, shared = simulator.layout.split(simulator.observe())
    feature = dict(zip(simulator.layout.user_features, np.moveaxis(users, -1, 0), strict=True))
    running_bps = np.cumsum(-np.sort(-simulator.rate_bps), axis=2)
    fewest = (running_bps < simulator.required_bps[:, None]).sum(axis=2) + 1
    blocks = np.expm1(feature["blocks_now"] + 1.0)
    assert np.array_equal(np.minimum(np.ceil(blocks), 51), fewest)
    for plan, quota in enumerate((5, 9, 12)):
        members = simulator.plan == plan
        within = feature["quota_margin"][:, members] > 0
        for cost, chosen in zip(blocks[:, members], within, strict=True):
            assert np.array_equal(np.sort(cost[chosen]), np.sort(cost)[:quota])
    load = (np.ceil(blocks) * (feature["quota_margin"] > 0)).sum(axis=1) / 50
    assert shared[:, 0] / 2 + 1 == pytest.approx(np.minimum(load, 3), abs=1e-5)


def test_the_compact_rule_is_within_five_points_of_rmecs_outage():
    _, rule = play(SNAPSHOT, "hardest-first", 200, "compact", episode_length=1)
    _, rmec = play(SNAPSHOT, "rmec", 200, episode_length=1)
    _, constant = play(SNAPSHOT, "constant", 200, "compact", episode_length=1)
    assert 0.05 < rmec.mean() < 0.3 and rule.mean() < rmec.mean() + 0.05
    assert constant.mean() > 0.9


def test_no_baseline_beats_the_optimum_or_the_bound():
    scores = {
        name: play(SNAPSHOT, name, 6, mode, episode_length=1)[0][0]
        for name in baselines.names(SNAPSHOT)
        for mode in ["compact" if name.startswith(COMPACT) else "direct"]
    }
    simulator = started(n_cells=6)
    bounds = [baselines.upper_bound(simulator.problem(cell)) for cell in range(6)]
    assert (np.array(list(scores.values())) <= scores["ilp"] + 1e-12).all()
    assert (scores["ilp"] <= bounds).all() and (bounds - scores["ilp"]).mean() < 0.02


def test_an_encoded_allocation_keeps_most_of_its_score():
    simulator = started(n_cells=40)
    codec, problems = LTECodec(simulator.config, "compact"), map(simulator.problem, range(40))
    solved = [(problem, baselines.solve("rmec", problem)) for problem in problems]
    actions = [codec.encode(problem, allocation, np.arange(30)) for problem, allocation in solved]
    original = np.mean([problem.evaluate(allocation) for problem, allocation in solved])
    assert simulator.step(actions).reward.mean() > original - 0.05


def test_memory_beats_solving_each_slot_alone():
    options = {"n_users": 6, "n_blocks": 10, "episode_length": 15}
    gradient, _ = play(MOBILE, "gradient", 6, **options)
    per_slot, _ = play(MOBILE, "ilp", 6, **options)
    assert gradient.mean() > per_slot.mean() + 0.05


def test_round_robin_shares_evenly_over_steps():
    env = gym.make(SNAPSHOT, action_mode="direct")
    policy, (observation, _), owners = baselines.make("round-robin", env), env.reset(seed=0), []
    for _ in range(3):
        observation, *_ = env.step(policy.predict(observation)[0])
        owners += env.unwrapped.simulator.allocation(0).owner.tolist()
    assert np.bincount(owners).tolist() == [5] * 30


@pytest.mark.parametrize("env_id", [SNAPSHOT, MOBILE])
@pytest.mark.parametrize(
    ("options", "score"),
    [
        ({"n_blocks": 1}, None),
        ({"quota": (0, 0, 0)}, None),
        ({"target_mos": 1}, None),
        ({"target_mos": (1, 4, 5)}, None),
        ({"target_mos": 5}, -1),
        ({"path_loss": lambda distance_m: distance_m + np.inf}, -1),
        ({"mos_model": lambda rate_bps: 1.0 + 3.5 * (rate_bps >= 3e5)}, None),
    ],
)
@pytest.mark.filterwarnings("error", "ignore:.*is out of date")
def test_every_baseline_copes_with_edge_cases(env_id, options, score):
    for name in baselines.names(env_id):
        mode = "compact" if name.startswith(COMPACT) else "direct"
        rewards, _ = play(env_id, name, 2, mode, n_users=6, episode_length=3, **options)
        assert (np.abs(rewards) <= 1).all() and (score is None or (rewards == score).all())


def test_text_shows_quotas_and_owners():
    env = gym.make(SNAPSHOT, render_mode="ansi", plan_users=2, quota=1, n_blocks=3, power_w=1e6)
    env.reset(seed=0)
    env.step([-1, 0, -1, 0])
    assert "2.8 Mbit/s, all quotas met\nplan 0: 1/1" in env.render()
