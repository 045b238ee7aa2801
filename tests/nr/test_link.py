"""Fading, the link's tables, the outer loop and HARQ, against theory."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.special import j0
from scipy.stats import kstest

from qoe_gym.nr import link
from qoe_gym.nr.fading import ROWS_PER_WAVELENGTH, fading_track
from qoe_gym.nr.state import NOW
from qoe_gym.radio.fading import PROFILES
from tests.nr.episodes import SATURATED, WIRE, ended, only, steps

TABLE = Path(__file__).parents[3] / "shared" / "nr" / "mcs_table2.csv"
FILES = {**only("file"), **SATURATED}


@pytest.mark.skipif(not TABLE.exists(), reason="the reference table is not here")
def test_the_mcs_table_is_the_standards():
    rows = list(csv.DictReader(TABLE.read_text().splitlines()))
    assert pytest.approx([float(row["efficiency"]) for row in rows], abs=1e-4) == link.EFFICIENCY
    assert link.EESM_BETA.tolist() == [float(row["eesm_beta"]) for row in rows]


def test_fading_is_rayleigh_with_clarkes_correlation():
    gain = fading_track("eva", 1e3).astype(float)[:, 0]
    assert kstest(gain, "expon").statistic < 0.03
    for rows in (3, 8, 12, 20):
        found = np.corrcoef(gain, np.roll(gain, rows))[0, 1]
        assert found == pytest.approx(j0(2 * np.pi * rows / ROWS_PER_WAVELENGTH) ** 2, abs=0.04)


def test_wide_blocks_vary_and_agree_as_the_delay_profile_says():
    gain, within = fading_track("eva", 1.6e6).astype(float) - 1, np.linspace(0, 1, 40)
    delay_ns, power_db = map(np.array, PROFILES["eva"])
    for apart in (0, 1, 3):
        gaps_hz = 1.6e6 * (apart + within - within[:, None]).reshape(-1, 1)
        turns = np.exp(2j * np.pi * delay_ns * 1e-9 * gaps_hz)
        expected = np.mean(abs(np.average(turns, axis=1, weights=10 ** (power_db / 10))) ** 2)
        assert np.mean(gain[:, apart:] * gain[:, : 12 - apart]) == pytest.approx(expected, abs=0.05)


@pytest.mark.slow
def test_effective_sinr_and_block_errors_follow_their_formulas():
    rng = np.random.default_rng(0)
    for blocks in rng.integers(1, 2**12, 50).tolist():
        sinr, beta = rng.exponential(20, 12).astype(np.float32), rng.choice(link.EESM_BETA)
        used = sinr[[block for block in range(12) if blocks >> block & 1]].astype(float)
        expected = -beta * np.log(np.exp(-used / beta).mean())
        assert link.effective_sinr(sinr, blocks, beta) == pytest.approx(expected, rel=1e-4)
    for db in (-2, 0, 0.5, 5):
        expected = 1 / (1 + 9 * np.exp(6.5 * db))
        assert link.block_error_rate(10 ** (db / 10)) == pytest.approx(expected, abs=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("target", [0.03, 0.1, 0.3])
def test_first_attempts_fail_at_the_target_rate(target):
    options = {**FILES, "n_users": 2, "episode_length": 100, "target_bler": target}
    users = ended("NRCell-v0", "round-robin", 12, **options)[0].users
    # Away from the table's ends, where the loop has room.
    users = users[(users["mean_sinr"] > 5) & (users["mean_sinr"] < 40)]
    assert len(users) >= 5
    rates = users["n_first_failures"] / users["n_first_attempts"]
    assert np.median(rates) == pytest.approx(target, abs=0.003)
    assert np.mean(abs(rates - target) < 0.01) > 0.7  # Some walk into a shadow, and out of room.


@pytest.mark.slow
def test_combining_saves_blocks_that_one_attempt_cannot_carry():
    """At a constant SINR 1.5 dB under the lowest MCS, one attempt fails and two add up to pass."""
    options = {**WIRE, **only("voice"), "n_users": 1, "episode_length": 40}
    snr = next(steps("NRCell-v0", 0.0, **options))[0].problem(0).snr[0, 0]
    lowest = (2 ** (2 * 120 / 1024) - 1) * 10**0.25
    options["power_w"] = 1e6 / snr * lowest * 10**-0.15
    alone = ended("NRCell-v0", 0.0, max_retransmissions=0, **options)[1].info
    combined = ended("NRCell-v0", 0.0, max_retransmissions=1, **options)[1].info
    assert min(alone["first_attempt_bler"], combined["first_attempt_bler"]) > 0.98
    assert alone["late_share"] > 0.98 and combined["late_share"] == 0
    # One slot for the bits, and the second attempt three slots after the first.
    expected_s = 0.001 + 0.003 * combined["first_attempt_bler"]
    assert combined["voice_delay_s"] == pytest.approx(expected_s)


@pytest.mark.slow
def test_a_user_hears_what_the_other_cells_send_on_each_block():
    options = {**FILES, "n_users": 2, "n_sites": 1, "fading": "none", "slots_per_step": 1}
    options |= {"indoor_share": 1, "episode_length": 30}
    n_checked = 0
    for simulator, step in steps("NRNetwork-v0", "soft-reuse", 8, **options):
        for users, network in zip(simulator.users, simulator.networks, strict=True):
            sending = network["sending"][NOW, :3]
            assert not sending[np.setdiff1d(range(3), users["cell"])].any()
            # At other times, the next report has overwritten `sinr`.
            if network["slot"] % 5 != 4 and not step.terminated[0]:
                for user in users[users["step_blocks"] > 0]:
                    heard = user["snr"][:3, None].astype(float) * sending
                    own = heard[user["cell"]]
                    assert user["sinr"] == pytest.approx(own / (1 + heard.sum(0) - own), rel=1e-3)
                    n_checked += 1
    assert n_checked > 200


@pytest.mark.slow
def test_late_reports_cost_fast_users_their_rate():
    options = {**FILES, "n_users": 6, "episode_length": 10, "indoor_share": 0}
    options |= {"report_period_s": 0.001, "outdoor_speed_mps": 10, "neighbour_load": (1, 1)}
    fresh, late = (
        ended("NRCell-v0", 0.0, 4, report_delay_s=delay_s, **options)[1].info["throughput_bps"]
        for delay_s in (0.001, 0.003)
    )
    assert (late < 0.9 * fresh).all()
