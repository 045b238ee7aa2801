"""The bounds of `DASHMobile` and `DASHClient`, against plays of the simulator itself."""

import itertools

import numpy as np
import pytest

from qoe_gym import baselines
from qoe_gym.baselines.catalog import episode_bounds
from qoe_gym.baselines.dash import bound_openings
from qoe_gym.baselines.dash.bound_viewer import Viewer, best_session
from qoe_gym.envs import registry

pytestmark = pytest.mark.slow

MOBILE, CLIENT = "DASHMobile-v0", "DASHClient-v1"
LADDER = {"bitrates_bps": (100e3, 500e3, 2000e3)}
TINY = {"n_users": 2, "n_subcarriers": 2, "video_s": 3, "arrival_spread_s": 1, **LADDER}
CHEAP_WAITS = {"rebuffering_weight": 1, "startup_weight": 0.5}
CASES = [
    {},
    CHEAP_WAITS,
    {"qoe": "stable", "free_startup_s": 1},
    {"buffer_s": 1, "rebuffering_weight": 3, "variance_weight": 0},
    {"variance_weight": 5, "rebuffering_weight": 0, "startup_weight": 0},
    {"mean_gain_db": (-300, 5), **CHEAP_WAITS},
]


def bound(name, options, seed=0):
    found = episode_bounds(registry.find(name), options, [seed])
    return None if found is None else found[0]


def best_of_all_plans(name, options, seed):
    """Every sequence of bitrates, and for `DASHMobile` each of three fixed pairs of weights."""
    n_users, n_chunks = 2 if name == MOBILE else 1, options["video_s"]
    plans = np.array(list(itertools.product(range(3), repeat=n_users * n_chunks + n_users - 1)))
    simulator = registry.find(name).build(options, len(plans))
    simulator.reset(seeds=[seed] * len(plans))
    total = np.zeros(len(plans))
    while not simulator.clocks["is_over"].all():
        chunk = np.minimum(simulator.viewers["requested"][:, :n_users], n_chunks - 1)
        actions = np.take_along_axis(plans, chunk + n_chunks * np.arange(n_users), axis=1)
        if name == MOBILE:
            weights = 0.6 * (plans[:, -1:] - 1) * [1, -1]
            actions = np.stack([weights, actions - 1], axis=2).reshape(len(plans), -1)
        total += simulator.step(actions if name == MOBILE else actions[:, 0]).score
    return total.max()


@pytest.mark.parametrize("options", CASES)
def test_no_plan_of_moving_viewers_passes_the_bound(options):
    options = TINY | {"video_s": 2} | options
    assert bound(MOBILE, options) >= best_of_all_plans(MOBILE, options, 0)


@pytest.mark.parametrize("fading", ["rayleigh", "none"])
def test_viewers_who_barely_move_have_about_the_bound_of_those_who_stand(fading):
    """The two proofs share only the slot's solver. The one for movement also prices variance."""
    options = {"n_users": 3, "n_subcarriers": 4, "video_s": 100, "variance_weight": 0}
    options |= {"fading": fading}
    report = baselines.compare("DASH-v0", "bsop+udra", 1, progress=False, **options)
    moving = bound("DASH-v0", options | {"speed_mps": 1e-6})
    assert report["bsop+udra"].score < moving
    assert moving == pytest.approx(report.bound, abs=0.2)


def test_the_bound_on_a_crowded_cell_is_far_below_the_top_quality_and_above_the_baselines():
    options = {"n_users": 6, "n_subcarriers": 4, "video_s": 60, "arrival_spread_s": 5}
    options |= {"qoe": "stable", "buffer_s": 10}
    names = ["gradient", "bsop+mpc", "pwf+bola", "constant"]
    report = baselines.compare("DASHMobile-v1", names, 2, progress=False, **options)
    best = np.max([report[name].scores for name in names], axis=0)
    assert (best < report.bounds).all()
    assert (report.bounds < 4 * np.log(2000) + 31 - 3).all()


@pytest.mark.parametrize("seed", range(8))
def test_a_viewers_best_session_covers_every_choice_of_bitrates_and_waits(seed):
    rng = np.random.default_rng(seed)
    quality, bits = np.sort(rng.uniform(0, 8, 2)), np.sort(rng.uniform(1, 4, (3, 2)))
    viewer = Viewer(quality, bits, 3.0, 2.0, 4.0, 8.0, rng.uniform(0, 0.3), rng.uniform(0, 0.5))
    price, best = rng.exponential(1.0, 40), -np.inf
    for waits in itertools.combinations_with_replacement(range(26), 3):
        plays = 3 + 2 + np.array(waits) + 4 * np.arange(3)
        opens = [3, *np.maximum(plays[:-1] + 4 - (8 - 4), 3)]  # when the buffer has room
        lowest = [price[first:last].min() for first, last in zip(opens, plays, strict=True)]
        for rungs in map(list, itertools.product(range(2), repeat=3)):
            qoe = quality[rungs].mean() - viewer.variance_weight * quality[rungs].var()
            best = max(best, qoe - viewer.wait_price * waits[-1] - bits[range(3), rungs] @ lowest)
    found = best_session(viewer, price, 1, False, np.zeros(40))[0]
    assert best <= found < best + 2


@pytest.mark.parametrize("options", [*CASES, {"speed_mps": 3, "fading": "eva"}])
def test_a_short_session_of_the_client_is_solved_and_a_search_cut_short_is_a_bound(
    options, monkeypatch
):
    options = TINY | {"video_s": 4, "n_subcarriers": 4} | options
    best = best_of_all_plans(CLIENT, options, 1)
    assert bound(CLIENT, options, 1) == pytest.approx(best, abs=1e-6)
    for played in (0, 1, 3, 8):
        monkeypatch.setattr(bound_openings, "PLAYED_CHUNKS", played)
        assert bound(CLIENT, options, 1) >= best


def test_the_client_of_v0_keeps_its_released_bound():
    assert bound(CLIENT, {"video_s": 20}) < bound("DASHClient-v0", {"video_s": 20}) - 0.5


def test_a_users_fading_has_no_bound():
    assert bound(MOBILE, {"fading": lambda rng, shape: np.ones(shape), "report_delay_s": 0}) is None
