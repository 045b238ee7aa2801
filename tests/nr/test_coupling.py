"""The wrapped layout, and the statistics of users who stand and move on it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qoe_gym.nr import coupling
from qoe_gym.nr.coupling import make_terrain
from qoe_gym.nr.sites import SITE_COUNTS

pytestmark = pytest.mark.slow  # for compiling
SHADOWS = slice(coupling._N_OWN + coupling._SHADOW, None, coupling._N_PER_SITE)


def user_at(terrain, key, place):
    user = np.empty(coupling.user_size(len(terrain.masts)))
    coupling.begin_user(terrain, key, complex(place), user)
    return user


def loss_db(terrain, user):
    losses = np.empty(len(terrain.site))
    coupling.coupling_loss_db(terrain, user, losses)
    return losses


@pytest.mark.parametrize("n_sites", SITE_COUNTS[1:])
def test_every_site_has_the_same_surroundings(n_sites):
    terrain = make_terrain("uma", n_sites, 3.5)
    rings = [0] + 6 * [500] + 6 * [500 * 3**0.5] + 6 * [1000]
    for mast in terrain.masts:
        distances = [abs(coupling.wrapped(terrain.copies, other - mast)) for other in terrain.masts]
        assert sorted(distances) == pytest.approx(rings[:n_sites], abs=1e-6)


@pytest.mark.parametrize("n_sites", SITE_COUNTS[1:])
def test_the_first_three_cells_face_each_other(n_sites):
    terrain = make_terrain("umi", n_sites, 3.5)
    masts, centres = terrain.masts[terrain.site[:3]], terrain.centres[:3]
    assert len(set(terrain.site[:3])) == 3
    assert abs(centres - masts.mean()) == pytest.approx([200 / 3] * 3)


def test_the_hexagons_cover_the_map_evenly():
    terrain = make_terrain("uma", 7, 3.5)
    places = np.array([coupling.place_in_cell(terrain, 4, key) for key in range(4000)])
    assert (abs(places[:, None] - terrain.centres).argmin(axis=1) == 4).all()
    assert abs(places - terrain.masts[terrain.site[4]]).min() >= 35
    radius_m = 500 / 3
    area = 1.5 * 3**0.5 * radius_m**2 - np.pi * 35**2 / 3
    inner_share = (abs(places - terrain.centres[4]) < 0.7 * radius_m).mean()
    assert inner_share == pytest.approx(np.pi * (0.7 * radius_m) ** 2 / area, abs=0.025)


def test_a_sites_sectors_differ_only_by_their_antennas():
    terrain = make_terrain("uma", 7, 3.5, indoor_share=0.0)
    for key in range(20):
        user = user_at(terrain, key, 200 * np.exp(1j * np.radians(80)))
        first, second, third = loss_db(terrain, user)[terrain.cell[0]]
        down_db = 12 * (np.degrees(np.arctan(23.5 / 200)) / 65) ** 2
        assert second - first == pytest.approx(12 * (70**2 - 50**2) / 65**2)
        assert third - first == pytest.approx(30 - 12 * (50 / 65) ** 2 - down_db)


def test_indoor_users_have_the_standards_floors_depths_and_walls():
    terrain = make_terrain("uma", 1, 6.0)
    users = np.array([user_at(terrain, key, 100) for key in range(10000)])
    indoors = users[:, coupling.INDOORS] == 1
    assert indoors.mean() == pytest.approx(0.8, abs=0.015)
    assert (users[~indoors][:, [coupling.HEIGHT_M, coupling.INDOOR_DB]] == (1.5, 0)).all()
    inside = users[indoors]
    assert set(inside[:, coupling.HEIGHT_M]) == {1.5 + 3 * floor for floor in range(8)}
    assert inside[:, coupling.HEIGHT_M].mean() == pytest.approx(9.0, abs=0.2)
    assert inside[:, coupling.INDOOR_M].mean() == pytest.approx(25 / 3, abs=0.2)
    wall_db = inside[:, coupling.INDOOR_DB] - 0.5 * inside[:, coupling.INDOOR_M]
    assert wall_db.mean() == pytest.approx((13.40 + 30.69) / 2, abs=0.4)
    variance = (4.4**2 + 6.5**2) / 2 + ((30.69 - 13.40) / 2) ** 2
    assert wall_db.var() == pytest.approx(variance, rel=0.05)


@pytest.mark.parametrize(
    ("scenario", "indoor_share", "in_sight", "spread_db", "distance_m"),
    [
        ("uma", 0.0, True, 4.0, 37),
        ("uma", 0.0, False, 6.0, 50),
        ("umi", 0.0, True, 4.0, 10),
        ("umi", 0.0, False, 7.82, 13),
        ("uma", 1.0, False, 7.0, 7),
    ],
)
def test_shadowing_fades_along_the_way(scenario, indoor_share, in_sight, spread_db, distance_m):
    terrain = make_terrain(scenario, 7, 3.5, indoor_share)

    def shadowing_db(user):
        unshadowed = user.copy()
        unshadowed[SHADOWS] = 0.0
        return (loss_db(terrain, user) - loss_db(terrain, unshadowed))[terrain.cell[:, 0]]

    before, after = [], []
    for key in range(600):
        user = user_at(terrain, key, 60 + 20j)
        user[coupling._N_OWN + coupling._SIGHT :: coupling._N_PER_SITE] = 0 if in_sight else 9
        before.extend(shadowing_db(user))
        for step in range(4):
            coupling.move_user(terrain, 1000 + 4 * key + step, 0.25j * distance_m, user)
        after.extend(shadowing_db(user))
    assert [np.std(before), np.std(after)] == pytest.approx([spread_db] * 2, rel=0.04)
    assert np.corrcoef(before, after)[0, 1] == pytest.approx(np.exp(-1), abs=0.045)


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.sampled_from(SITE_COUNTS), st.integers(0, 2**62), st.integers(0, 6))
def test_a_way_around_the_map_ends_where_it_began(n_sites, key, copy):
    terrain = make_terrain("umi", n_sites, 3.5)
    user = user_at(terrain, key, coupling.place_in_cell(terrain, key % (3 * n_sites), key + 1))
    start = user.copy()
    for step in range(20):
        coupling.move_user(terrain, key + step, terrain.copies[copy] / 20, user)
        assert np.isfinite(loss_db(terrain, user)).all()
    user[SHADOWS] = start[SHADOWS]
    assert loss_db(terrain, user) == pytest.approx(loss_db(terrain, start))


def test_a_user_under_a_mast_has_a_finite_loss():
    terrain = make_terrain("umi", 1, 3.5)
    assert (loss_db(terrain, user_at(terrain, 0, 0)) > 30).all()


def test_impossible_layouts_are_refused():
    with pytest.raises(ValueError, match="n_sites must be one of"):
        make_terrain("uma", 20, 3.5)
    with pytest.raises(ValueError, match="site_distance_m must be at least 105"):
        make_terrain("uma", 7, 3.5, site_distance_m=30)
