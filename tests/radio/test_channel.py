"""The channel's statistics against theory."""

import gymnasium as gym
import numpy as np
import pytest
from scipy import special, stats

from qoe_gym.envs import registry
from qoe_gym.kernels.fast_math import cos_sin32, log32
from qoe_gym.kernels.streams import Streams
from qoe_gym.options.config import SlotConfig
from qoe_gym.radio.fading import (
    LIGHT_MPS,
    PROFILES,
    RAYS_PER_TAP,
    draw_rays,
    multipath_gain,
    tap_responses,
)
from qoe_gym.radio.geometry import Geometry
from qoe_gym.simulation.population import Population


def started(n_cells, **options):
    simulator = registry.find("OFDM-v0").build(options, n_cells)
    simulator.reset(seeds=range(n_cells))
    return simulator


def seeded_streams(n_cells):
    streams = Streams(n_cells)
    for cell in range(n_cells):
        streams.seed(cell, cell)
    streams.next_episode(np.arange(n_cells))
    return streams


def correlation(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


def test_fast_functions_agree_with_numpy():
    for x in np.geomspace(1e-30, 1e30, 2001).astype(np.float32):
        assert log32(x) == pytest.approx(np.log(float(x)), rel=3e-7, abs=1e-7)
    for turns in np.linspace(-0.5, 0.5, 2003, dtype=np.float32):
        angle = 2 * np.pi * float(turns)
        assert cos_sin32(turns) == pytest.approx((np.cos(angle), np.sin(angle)), abs=1e-6)


def test_streams_are_uniform_normal_and_unrelated():
    streams, cells = seeded_streams(200), np.arange(200)
    uniform, normal = streams.uniform(cells, 1, 200), streams.normal(cells, 2, 200)
    assert stats.kstest(uniform.ravel(), "uniform").pvalue > 0.01
    assert stats.kstest(normal.ravel(), "norm").pvalue > 0.01
    assert abs(correlation(uniform[1:], uniform[:-1])) < 0.02
    assert abs(correlation(uniform[:, 1:], uniform[:, :-1])) < 0.02


def test_independent_fading_is_rayleigh_and_white():
    simulator = started(20, n_users=9, n_subchannels=255)
    before = simulator.channel.fading.copy()
    assert stats.kstest(np.sqrt(2 * before.ravel()), "rayleigh").pvalue > 0.01
    flat = before.reshape(20, -1)
    half = flat.shape[1] // 2
    assert abs(correlation(flat[:, :half], flat[:, half:-1])) < 0.02  # these share 64 bits
    simulator.step(np.zeros((20, 18)))
    assert abs(correlation(before, simulator.channel.fading)) < 0.02


@pytest.mark.parametrize(("profile", "spread_ns"), [("epa", 43.1), ("eva", 356.7), ("etu", 990.9)])
def test_multipath_has_rayleigh_amplitudes_and_the_profiles_delay_spread(profile, spread_ns):
    spacing_hz = 0.02 / (spread_ns * 1e-9)
    options = {"fading": profile, "n_subchannels": 2, "subchannel_hz": spacing_hz}
    gain = started(2000, **options).channel.fading
    assert stats.kstest(np.sqrt(2 * gain[..., 0].ravel()), "rayleigh").statistic < 0.015
    # At a small spacing, the powers' correlation is 1 - (2π · spacing · spread)².
    measured_s = np.sqrt(1 - correlation(gain[..., 0], gain[..., 1])) / (2 * np.pi * spacing_hz)
    assert measured_s * 1e9 == pytest.approx(spread_ns, rel=0.04)
    delay_ns, power_db = np.array(PROFILES[profile])
    variance = np.cov(delay_ns, aweights=10 ** (power_db / 10), ddof=0)
    assert np.sqrt(variance) == pytest.approx(spread_ns, abs=0.1)


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("n_subchannels", [1, 2, 15, 16, 17, 50])
def test_multipath_fading_is_the_plain_sum_of_its_rays(profile, n_subchannels):
    responses = tap_responses(profile, n_subchannels, 180e3)
    rays = np.empty((3, 2, len(responses) * RAYS_PER_TAP))
    draw_rays(7, 40.0, rays)
    gain = np.empty((3, n_subchannels), np.float32)
    multipath_gain(rays, responses, 1.3, gain)

    delay_ns, power_db = np.repeat(PROFILES[profile], RAYS_PER_TAP, axis=1)
    power = 10 ** (power_db / 10)
    phase, shift_hz = rays[:, :, : power.size].transpose(1, 0, 2)
    waves = np.sqrt(power / power.sum()) * np.exp(2j * np.pi * (phase + shift_hz * 1.3))
    delayed = np.exp(-2j * np.pi * np.outer(delay_ns * 1e-9, np.arange(n_subchannels) * 180e3))
    np.testing.assert_allclose(gain, np.abs(waves @ delayed) ** 2, atol=2e-5)


def test_fading_and_late_reports_follow_the_bessel_autocorrelation():
    options = {"speed_mps": 15.0, "step_s": 1e-3, "report_delay_s": 2e-3, "n_subchannels": 1}
    simulator = started(1500, fading="etu", **options)
    channel, doppler_hz = simulator.channel, 15.0 * 2e9 / LIGHT_MPS
    history = [channel.fading.copy()]
    for lag in range(1, 10):
        simulator.step(np.zeros((1500, 20)))
        history.append(channel.fading.copy())
        expected = special.j0(2 * np.pi * doppler_hz * lag * 1e-3) ** 2  # of powers
        assert correlation(history[0], history[-1]) == pytest.approx(expected, abs=0.03)
    np.testing.assert_allclose(channel.reported_fading, history[-3], atol=1e-4)


def test_a_late_report_can_fail_and_a_fresh_one_cannot():
    def delivered_share(delay_s):
        env = gym.make("qoe_gym/OFDMMobile-v0", report_delay_s=delay_s, mean_stay_s=None)
        env.reset(seed=0)
        problem = env.unwrapped.problem()
        delivered = env.step(np.zeros(env.action_space.shape))[4]["rate_bps"]
        planned = problem.evaluate(env.unwrapped.simulator.allocation(0)).rate_bps
        return delivered.sum() / planned.sum()

    assert delivered_share(0.0) == pytest.approx(1.0)
    assert delivered_share(0.05) < 0.8


@pytest.mark.parametrize("sector", [False, True])
def test_walking_users_stay_uniform_and_shadowing_decays_with_distance(sector):
    config = SlotConfig(speed_mps=10.0, min_distance_m=1e-3, shadowing_db=8.0)
    streams, cells = seeded_streams(1000), np.arange(1000)
    geometry = Geometry(config, streams, step_s=1.0, sector=sector)
    geometry.start(cells)
    first_db = geometry.shadowing_db.copy()
    for step in range(1, 41):
        before_m = geometry.position_m.copy()
        streams.steps += 1
        geometry.advance(cells)
        assert np.median(np.linalg.norm(geometry.position_m - before_m, axis=2)) == pytest.approx(
            10
        )
        expected = np.exp(-10.0 * step / 50.0)
        assert correlation(first_db, geometry.shadowing_db) == pytest.approx(expected, abs=0.04)
    assert geometry.shadowing_db.std() == pytest.approx(8.0, rel=0.03)
    x, y = geometry.position_m.reshape(-1, 2).T / 500.0
    uniform = [x + y / np.sqrt(3), x - y / np.sqrt(3)] if sector else [x**2 + y**2]
    assert all(stats.kstest(values, "uniform").statistic < 0.02 for values in uniform)


def test_mean_snr_follows_the_link_budget_and_own_models():
    simulator = started(3, shadowing_db=0.0)
    distance_m = simulator.channel.mean.geometry.distance_m
    np.testing.assert_allclose(simulator.channel.mean.snr, distance_m**-4.0 / 256 / 1e-13)
    own = started(
        1,
        shadowing_db=0.0,
        path_loss=lambda distance_m: 100.0,
        fading=lambda rng, shape: np.full(shape, 2.0),
    )
    np.testing.assert_allclose(own.problem(0).snr_per_watt, 2e-10 / 1e-13)
    with pytest.raises(ValueError, match="fading"):
        started(1, fading=lambda rng, shape: -np.ones(shape))


def test_users_come_and_go_at_the_stated_rates_and_averages_restart():
    config = SlotConfig(mean_stay_s=3.0, mean_absence_s=1.0, average_window_steps=3)
    streams, cells = seeded_streams(500), np.arange(500)
    population = Population(config, streams)
    population.start(cells)
    rng = np.random.default_rng(0)
    expected, ages = np.zeros((500, 10)), np.zeros((500, 10))
    departures = active_steps = 0
    for _ in range(60):
        active = population.active.copy()
        assert active.any(axis=1).all()
        rate_bps = rng.random(active.shape) * active
        ages = (ages + 1) * active
        expected = (expected + (rate_bps - expected) / np.clip(ages, 1, 3)) * active
        np.testing.assert_allclose(population.record(rate_bps), expected, atol=1e-12)
        streams.steps += 1
        population.advance(cells)
        departures += (active & ~population.active).sum()
        active_steps += active.sum()
    assert active_steps / (60 * 5000) == pytest.approx(0.75, abs=0.015)
    assert active_steps * config.step_s / departures == pytest.approx(3.0, rel=0.12)


def test_traces_set_the_mean_snr_by_seed(tmp_path):
    for name, snr_db in [("low.csv", 3), ("high.csv", 20)]:
        (tmp_path / name).write_text(
            "time_s,snr_db\n" + "".join(f"{t},{snr_db}\n" for t in range(9))
        )
    levels = {}
    for split in ("all", "train", "test"):
        snr = started(8, traces=tmp_path, trace_split=split).channel.mean.snr
        levels[split] = set(np.round(10 * np.log10(snr), 6).ravel())
    assert levels["all"] == {3, 20} == levels["train"] | levels["test"]
    assert not levels["train"] & levels["test"]
