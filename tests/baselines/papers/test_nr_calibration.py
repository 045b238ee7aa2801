"""The calibration meets 3GPP's curves, and would not with a mistake in the channel."""

from pathlib import Path

import numpy as np
import pytest

from qoe_gym.baselines.papers import nr_calibration as calibration
from qoe_gym.baselines.papers.study import Study
from qoe_gym.nr import coupling

pytestmark = pytest.mark.slow
PUBLISHED = Path(__file__).resolve().parents[4] / "shared" / "nr" / "calibration_6ghz.csv"


def read(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def limit_db(column):
    return 2.0 if "coupling_loss" in column else 1.0


@pytest.fixture(scope="module", params=[True, False], ids=["quick", "full"])
def study(request, tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("nr"), quick=request.param)
    calibration.calibrate(study)
    return study


def test_the_six_claims_hold_and_are_drawn(study):
    assert [claim.holds for claim in study.claims] == [True] * 6
    assert (study.out / "calibration.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.skipif(not PUBLISHED.exists(), reason="needs 3GPP's curves in ../shared/nr")
def test_every_percentile_is_near_3gpps(study):
    ours, published = read(study.out / "calibration.csv"), read(PUBLISHED)
    assert ours.dtype.names == published.dtype.names
    assert np.array_equal(ours["percentile"], published["percentile"])
    typed_rows = np.isin(published["percentile"], calibration.PUBLISHED_PERCENTILES)
    for column in published.dtype.names[1:]:
        assert ours[column] == pytest.approx(published[column], abs=limit_db(column)), column
        assert tuple(published[column][typed_rows]) == calibration.PUBLISHED_DB[column]


def site_draws(users, which):
    return users[:, coupling._N_OWN + which :: coupling._N_PER_SITE]


def shadowing_for_each_sector(terrain, users):
    loss_db, rng = calibration.losses_db(terrain, users), np.random.default_rng(0)
    for cells in terrain.cell.T[1:]:
        rng.shuffle(site_draws(users, coupling._SHADOW))
        loss_db[:, cells] = calibration.losses_db(terrain, users)[:, cells]
    return loss_db


def no_line_of_sight_indoors(terrain, users):
    site_draws(users, coupling._SIGHT)[users[:, coupling.INDOORS] == 1] = np.inf
    return calibration.losses_db(terrain, users)


def no_loss_inside_the_wall(terrain, users):
    users[:, coupling.INDOOR_DB] -= 0.5 * users[:, coupling.INDOOR_M]
    users[:, coupling.INDOOR_M] = 0.0
    return calibration.losses_db(terrain, users)


def all_on_the_ground_floor(terrain, users):
    users[:, coupling.HEIGHT_M] = 1.5
    return calibration.losses_db(terrain, users)


def half_the_tilt(terrain, users):
    return calibration.losses_db(terrain._replace(steered_deg=96.0), users)


def no_wrapping(terrain, users):
    return calibration.losses_db(terrain._replace(copies=terrain.copies[:1]), users)


def is_calibrated(losses_db):
    for scenario in calibration.NAMES:
        terrain = calibration.calibration_terrain(scenario)
        users = calibration.drop_users(terrain, per_cell=500)
        for column, curve in calibration.curves_db(scenario, losses_db(terrain, users)).items():
            ours = np.interp(calibration.PUBLISHED_PERCENTILES, calibration.PERCENTILES, curve)
            if abs(ours - calibration.PUBLISHED_DB[column]).max() > limit_db(column):
                return False
    return True


@pytest.mark.parametrize(
    "losses_db",
    [
        calibration.losses_db,
        shadowing_for_each_sector,
        no_line_of_sight_indoors,
        no_loss_inside_the_wall,
        all_on_the_ground_floor,
        half_the_tilt,
        no_wrapping,
    ],
    ids=lambda function: function.__name__,
)
def test_the_limits_catch_each_planted_mistake(losses_db):
    assert is_calibrated(losses_db) == (losses_db is calibration.losses_db)
