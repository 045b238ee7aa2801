"""The slot systems' bounds on whole episodes, against plays of the simulator itself."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.foresight import slots as planners
from qoe_gym import baselines
from qoe_gym.baselines.bandwidth.bound_episode import lossless_mos, lost_credit
from qoe_gym.baselines.bounds.relaxation import Prices
from qoe_gym.baselines.catalog import episode_bounds
from qoe_gym.baselines.cognitive.bound_episode import relax
from qoe_gym.baselines.lte import bound_outages
from qoe_gym.baselines.lte.bound_episode import Market
from qoe_gym.envs import registry
from qoe_gym.mos.iqx import average_mos

OFDM, COGNITIVE, BANDWIDTH, LTE = IDS = (
    "OFDMMobile-v0",
    "CognitiveRadioMobile-v0",
    "BandwidthMobile-v0",
    "MultiServiceLTEMobile-v0",
)
# In three steps, users come and go, windows fill and many reports fail.
BUSY = {
    "episode_length": 3,
    "average_window_steps": 2,
    "mean_stay_s": 0.4,
    "mean_absence_s": 0.1,
    "report_delay_s": 0.005,
    "action_mode": "direct",
}
TWO_BY_TWO = {"n_users": 2, "n_subchannels": 2, "subchannel_hz": 60e3}
TINY = {
    OFDM: {**BUSY, **TWO_BY_TWO, "page_bits": (1e6, 3e6)},
    COGNITIVE: {**BUSY, **TWO_BY_TWO, "subchannel_hz": 15e3},
    BANDWIDTH: {**BUSY, "n_users": 2, "min_bandwidth_hz": 2e6, "max_bandwidth_hz": 8e6},
    LTE: {**BUSY, "plan_users": (1, 2), "quota": (1, 1), "n_blocks": 3, "power_w": 1.0},
}


def every_action(name):
    """All of LTE's, and a grid of the others'."""
    if name == LTE:
        return list(itertools.product((-0.9, 0, 0.9), repeat=3))
    if name == BANDWIDTH:
        shares = [2 * np.sqrt([share, 1 - share]) - 1 for share in (0, 0.25, 0.5, 1)]
        return [(a, k, b, k) for a, b in shares for k in (0.3, 0.5, 0.65, 0.8, 1)]
    powers = [2 * np.array([share, 1 - share]) ** 0.25 - 1 for share in (0, 0.2, 0.5, 0.8, 1)]
    return [(a, b, *power) for a in (-1, 1) for b in (-1, 1) for power in powers]


def best_of_all_plans(name, options, seed):
    actions = np.array(every_action(name), float)
    plans = np.indices([len(actions)] * 3).reshape(3, -1)
    simulator = registry.find(name).build(options, plans.shape[1])
    simulator.reset(seeds=[seed] * plans.shape[1])
    return np.mean([simulator.step(actions[step]).score for step in plans], axis=0).max()


def bounds(name, options, episodes=1):
    return episode_bounds(registry.find(name), options, range(episodes))


def stairs(rate_bps, page_bits=None):
    return 1.0 + np.floor(np.log1p(rate_bps / 3e4))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "slack"),
    [
        (OFDM, {}, 0.25),
        (OFDM, {"clip_mos": False, "mos_model": "tcp", "report_delay_s": 0}, 0.25),
        (OFDM, {"mos_model": stairs}, 0.6),
        (OFDM, {"average_window_steps": 1, "mean_stay_s": None}, 0.4),
        (COGNITIVE, {}, 0.25),
        (COGNITIVE, {"mos_model": stairs}, 0.4),
        (BANDWIDTH, {}, 0.2),
        (BANDWIDTH, {"coefficients": [(0, -0.5, -0.01, 2e-8)] * 2, "clip_mos": False}, 1.0),
        (BANDWIDTH, {"snr_db": 10, "request_bits": 1e6, "packet_bits": 1}, 0.2),
        (LTE, {"power_w": 20.0}, 0.2),
        (LTE, {"target_mos": 3.0, "report_delay_s": 0}, 0.2),
    ],
)
def test_the_bound_is_above_and_near_the_best_of_all_plans(name, options, slack):
    options = TINY[name] | options
    best = np.array([best_of_all_plans(name, options, seed) for seed in range(5)])
    gaps = bounds(name, options, 5) - best
    assert gaps.min() >= 0
    assert gaps.mean() < slack


@pytest.mark.slow
def test_any_prices_give_a_bound():
    rng = np.random.default_rng(0)
    relaxation = relax(registry.find(COGNITIVE).build(TINY[COGNITIVE]), 0)
    market = Market(registry.find(LTE).build(TINY[LTE]), 0)
    (average, limit), lte_price = relaxation.best_prices(), market.best_prices()
    best, lte_best = (best_of_all_plans(name, TINY[name], 0) for name in (COGNITIVE, LTE))
    for spread in np.geomspace(0.01, 10, 50):
        moved = [price * rng.lognormal(0, spread, price.shape) for price in (average, limit)]
        assert relaxation.bound_at(Prices(*moved)) >= best
        assert market.trade(lte_price * rng.lognormal(0, spread, (3, 3)))[0] >= lte_best - 1e-9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "planner", "slack"),
    [
        (OFDM, planners.plan_ofdm, 0.1),
        (COGNITIVE, planners.plan_cognitive, 0.05),
        (BANDWIDTH, planners.plan_bandwidth, 0.15),
        (LTE, planners.plan_lte, 0.1),
    ],
)
def test_a_planner_that_knows_the_future_comes_near_the_bound_and_no_policy_passes_it(
    name, planner, slack
):
    options = {"episode_length": 15}
    policies = ["gradient", "constant", "random"]
    report = baselines.compare(name.replace("v0", "v1"), policies, 1, progress=False, **options)
    planned = planner(registry.find(name).build(options | {"action_mode": "direct"}), 0)
    assert max(report[policy].score for policy in policies) < planned <= report.bound
    assert report.bound < planned + slack
    assert report.bound == bounds(name, options)[0]


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["fair", "degradation"])
def test_the_mean_mos_bounds_the_other_objectives(objective):
    options = TINY[BANDWIDTH] | {"objective": objective}
    assert best_of_all_plans(BANDWIDTH, options, 0) <= bounds(BANDWIDTH, options)[0]


@pytest.mark.slow
def test_slots_too_old_to_be_sold_still_count_toward_the_quotas():
    """With a long window, most of an average is older than the proof of an outage looks back."""
    n_steps = 4 * bound_outages._REMEMBERED_STEPS
    options = {"episode_length": n_steps, "average_window_steps": n_steps, "mean_stay_s": None}
    options |= {"plan_users": 2, "quota": 2, "n_blocks": 3, "positions_m": [(200, 0), (250, 0)]}
    report = baselines.compare(LTE, "gradient", 1, progress=False, **options)
    assert 0.5 < report["gradient"].score <= report.bound


@pytest.mark.slow
@pytest.mark.parametrize("name", IDS)
def test_a_cell_without_signal_has_the_score_of_its_bound(name):
    options = TINY[name] | {"path_loss": lambda distance_m: np.inf}
    report = baselines.compare(name, "random", 2, progress=False, **options)
    assert report.bounds == pytest.approx(report["random"].scores, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("name", [OFDM, COGNITIVE])
def test_a_mos_that_falls_with_the_rate_has_no_bound(name):
    def falling(rate_bps, page_bits=None):
        return 3 + np.sin(rate_bps / 1e3)

    assert bounds(name, TINY[name] | {"mos_model": falling}) is None


@pytest.mark.parametrize("name", IDS)
def test_a_users_reward_and_a_very_long_episode_have_no_bound(name):
    assert bounds(name, {"reward": lambda outcome: 1.0}) is None
    assert bounds(name, {"episode_length": 10**9}) is None


@given(st.floats(-8, 0), st.floats(0, 5e-8), st.floats(1e6, 1e9), st.booleans())
def test_no_loss_beats_the_lossless_link_at_the_credited_rate(b1, b3, most_bps, clip_mos):
    row = (0.3, b1, -0.1, b3)
    options = {"n_users": 1, "coefficients": [row], "clip_mos": clip_mos}
    config = registry.find(BANDWIDTH).config(options)
    (credit,) = lost_credit(config, np.array([most_bps]))
    for sent_bps in most_bps * np.geomspace(1e-3, 1, 12):
        for loss in (0, 0.01, 0.3, 0.8, 0.97):
            mos = average_mos(np.array(row), config.request_bits, sent_bps, sent_bps * (1 - loss))
            credited_bps = np.array([sent_bps * (1 - (1 - credit) * loss)])
            scored = min(mos, 5) if clip_mos else mos
            assert scored <= lossless_mos(config, credited_bps)[0] * (1 + 1e-9)
