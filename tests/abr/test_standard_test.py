"""Against Pensieve's own simulator. These need the data, and skip without it."""

import csv

import gymnasium as gym
import numpy as np
import pytest

from qoe_gym import baselines
from qoe_gym.baselines.papers import abr_test as standard_test
from tests.abr.reference import ENV_ID, play


def columns(path):
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    return {name: [row[name] for row in rows] for name in rows[0]}


def test_buffer_based_equals_the_reference_on_every_trace(clone, standard):
    reference = columns(clone / "reference" / "qoe_lin_by_trace.csv")
    assert reference["trace"] == sorted(path.name for path in standard["traces"].iterdir())
    ours = standard_test.play_policy("buffer-based", standard)["qoe"][0]
    np.testing.assert_allclose(ours, np.array(reference["buffer_based"], float), rtol=0, atol=1e-8)


@pytest.mark.parametrize("vehicle", ["bus", "car", "ferry", "metro", "tram"])
def test_buffer_based_equals_the_reference_chunk_by_chunk(clone, standard, vehicle):
    log = columns(clone / "reference" / f"buffer_based_norway_{vehicle}_1.csv")
    env = gym.make(ENV_ID, **{**standard, "traces": standard["traces"] / f"norway_{vehicle}_1"})
    played = play(env, baselines.make("buffer-based", env))
    for theirs, ours in {
        "bitrate_kbps": played["bitrate_bps"] / 1e3,
        "buffer_s": played["buffer_s"],
        "rebuffer_s": played["stall_s"],
        "chunk_bytes": played["chunk_bits"] / 8,
        "delay_ms": played["download_s"] * 1e3,
        "reward": played["reward"],
    }.items():
        np.testing.assert_allclose(ours, np.array(log[theirs][1:], float), rtol=0, atol=1e-6)


def test_robust_mpc_and_bba_reach_their_known_scores(standard):
    assert standard_test.play_policy("robust-mpc", standard)["qoe"].mean() >= 0.842
    bba = standard_test.play_policy("bba(reservoir_s=10,cushion_s=30)", standard)
    assert bba["qoe"].mean() == pytest.approx(0.93, abs=0.005)


def test_the_highest_bitrate_has_the_highest_vmaf(standard):
    env = gym.make(ENV_ID, **standard, qoe="vmaf")
    top = env.unwrapped.simulator.player.quality[0, -1]
    assert top == pytest.approx(0.8469 * 99.823203 - 2.6616)


@pytest.mark.slow
def test_the_planner_is_close_to_the_bound_and_no_known_score_exceeds_that(clone, standard):
    planned = standard_test.play_planner(standard, 200)["qoe"][0]
    bounds = standard_test.bounds(standard)
    _, *known = columns(clone / "reference" / "qoe_lin_by_trace.csv").values()
    assert (np.array([planned, *known], float) <= bounds + 1e-8).all()
    assert 1.147 <= planned.mean() <= bounds.mean() <= 1.152
