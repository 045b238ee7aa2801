"""The rules, the slices and WMMSE, against their formulas and a general optimiser."""

import numpy as np
import pytest
from scipy.optimize import minimize

from qoe_gym.nr import rules, wmmse
from qoe_gym.nr.state import CELL, USER
from tests.nr.episodes import SATURATED, WIRE, ended, only, steps

pytestmark = pytest.mark.slow
FILES = {**only("file"), **SATURATED, "n_users": 4}


def test_delay_factors_are_the_published_ones():
    wait_s, budget_s = np.array([0.005, 0.03]), np.array([0.015, 0.08])
    a_w = 2 / budget_s * wait_s
    published = {
        "m-lwdf": a_w,
        "exp-pf": np.exp((a_w - a_w.mean()) / (1 + np.sqrt(a_w.mean()))),
        "exp-rule": np.exp(6 * wait_s / budget_s / (1 + np.sqrt(wait_s.mean()))),
        "log-rule": np.log(1.1 + 5 * wait_s / budget_s),
        "edf": 1 / (budget_s - wait_s),
        "proportional-fair": np.ones(2),
    }
    used = wait_s / budget_s
    for name, expected in published.items():
        found = [
            rules.delay_factor(rules.RULES.index(name), 1.0, *own, used.mean(), wait_s.mean())
            for own in zip(used, budget_s - wait_s, strict=True)
        ]
        assert found == pytest.approx(expected), name


def test_each_block_goes_to_the_largest_rate_over_mean_rate():
    average_mbps, n_checked = None, 0
    for simulator, _ in steps("NRCell-v0", "proportional-fair", 4, slots_per_step=1, **FILES):
        for row, users in enumerate(simulator.users if average_mbps is not None else ()):
            if (users["retry"] < 0).all():
                metric = users["block_bits"] / np.maximum(0.98 * average_mbps[row, :, None], 1e-3)
                has = users["blocks"][:, None] >> np.arange(12) & 1
                assert (has * metric).sum(axis=0) == pytest.approx(metric.max(axis=0))
                n_checked += 1
        average_mbps = simulator.users["average_mbps"].copy()
    assert n_checked > 200


def test_on_equal_links_proportional_fair_shares_by_weight_and_round_robin_evenly():
    options = {**WIRE, **FILES, "episode_length": 20}
    weights = np.array([1.0, 2.0, 3.0, 4.0])
    action = [*np.log(weights) / 1.5, *[0] * 8]
    bits = ended("NRCell-v0", action, **options)[0].users["delivered_bits"]
    assert bits[0] / bits.sum() == pytest.approx(weights / 10, abs=0.01)
    bits = ended("NRCell-v0", "round-robin", **options)[0].users["delivered_bits"]
    assert bits[0] / bits.sum() == pytest.approx(0.25, abs=0.002)


def test_max_rate_carries_most_and_round_robin_least():
    most, fair, least = (
        ended("NRCell-v0", name, 4, episode_length=10, **FILES)[1].info["throughput_bps"]
        for name in ("max-rate", "proportional-fair", "round-robin")
    )
    assert (most > fair).all() and (fair > least).all()


@pytest.mark.parametrize("name", ["NRCell-v0", "NRNetwork-v0", "NRSlicing-v0"])
def test_the_action_0_is_proportional_fair(name):
    zero, fair = (ended(name, one, 2, episode_length=20)[1] for one in (0.0, "proportional-fair"))
    assert np.array_equal(zero.info["mos"], fair.info["mos"])


def test_a_baseline_is_the_same_with_and_without_slices_to_choose():
    policy = "weighted(rule=3,fairness=0.5,gaming_weight=1)"
    cell, sliced = (
        ended(one, policy, episode_length=20)[1] for one in ("NRCell-v0", "NRSlicing-v0")
    )
    assert np.array_equal(cell.info["mos"], sliced.info["mos"])


@pytest.mark.parametrize("share", [0.1, 0.5, 0.8])
def test_busy_slices_get_their_shares_of_the_blocks(share):
    options = {**SATURATED, **only("file", "gaming"), "gaming_bps": 1e9, "gaming_budget_s": 0.3}
    options |= {"n_users": 6, "episode_length": 20, "power_w": 1e4, "neighbour_load": (0, 0.01)}
    policy = f"fixed-shares(gaming_share={share},file_share={1 - share})"
    played = steps("NRSlicing-v0", policy, 3, **options)
    blocks = [(one.users["step_blocks"].copy(), step.info["service"]) for one, step in played][2:]
    of_gaming = sum((used * (service == 3)).sum(axis=1) for used, service in blocks)
    assert of_gaming / (12 * 100 * len(blocks)) == pytest.approx(share, abs=0.01)


def test_an_idle_slice_leaves_its_share_to_the_others():
    options = {**WIRE, **SATURATED, **only("file", "voice"), "n_users": 2, "episode_length": 10}
    info = ended("NRSlicing-v0", "fixed-shares(file_share=0.05,voice_share=1)", **options)[1].info
    assert info["resource_use"] == 1 and info["late_share"] == 0


@pytest.mark.parametrize("seed", range(4))
def test_wmmse_climbs_to_powers_that_a_general_optimiser_cannot_improve(seed):
    rng, cells, users = np.random.default_rng(seed), np.zeros(3, CELL), np.zeros(9, USER)
    gain = rng.exponential(3, (3, 3, 3)) + rng.exponential(30, (3, 3, 1)) * np.eye(3)[:, None]
    weight = rng.uniform(0.5, 2, (3, 3))
    users["snr"][:, :3], users["factor"] = gain.reshape(9, 3), weight.ravel()
    cells["lead_user"], cells["power"] = np.arange(9).reshape(3, 3), 1.0
    cells["wmmse"][:, 0] = 1.0  # the noise

    def sum_rate(power):
        heard = gain * power.reshape(3, 3).T  # [cell, sub-band, sender]
        own = heard[range(3), :, range(3)]
        rest = 1 + heard.sum(axis=2) - own + wmmse.SELF_INTERFERENCE * own / 1.8
        return (weight * np.log1p(own / 1.8 / rest)).sum()

    rates = [sum_rate(cells["power"])]
    for _ in range(3000):
        wmmse.improve_powers(cells, users, 1.8)
        rates.append(sum_rate(cells["power"]))
    assert np.diff(rates).min() > -1e-3 and rates[-1] > 1.02 * rates[0]
    budget = {"type": "ineq", "fun": lambda power: 3 - power.reshape(3, 3).sum(axis=1)}
    start = cells["power"].ravel()
    best = minimize(lambda power: -sum_rate(power), start, bounds=[(0, 3)] * 9, constraints=budget)
    assert rates[-1] == pytest.approx(-best.fun, rel=2e-3)


def test_wmmse_raises_the_sum_of_log_rates_above_full_reuse():
    options = {**FILES, "n_users": 15, "episode_length": 10}
    even, chosen = (
        ended("NRNetwork-v0", name, 16, **options)[0].users["delivered_bits"]
        for name in ("full-reuse", "wmmse(rounds=10)")
    )
    assert np.log(chosen + 1e3).mean() > np.log(even + 1e3).mean()


def test_reuse_3_gives_facing_cells_a_third_of_the_band_each():
    simulator, _ = next(steps("NRNetwork-v0", "reuse-3"))
    power = simulator.cells["power"][0]
    assert np.sort(power, axis=0) == pytest.approx(np.outer([0, 0, 3], np.ones(3)), abs=1e-6)
