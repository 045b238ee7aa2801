"""Users on the map, and their coupling loss to every cell: all but the fast fading.

Places are complex numbers in metres. A user is one row of `user_size` floats, which `begin_user`
fills and `move_user` advances. Each takes a key of its own and consumes nothing.
"""

import cmath
import math
from typing import Any, NamedTuple

from numpy.typing import NDArray

from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.streams import normal_at, subkey, uniform_at
from qoe_gym.nr.propagation import (
    INDOOR_DB_PER_M,
    MAX_INDOOR_M,
    SCENARIOS,
    WALL_SPREAD_DB,
    clutter_height_m,
    column_gain_db,
    element_gain_dbi,
    path_loss_db,
    sight_probability,
    wall_losses_db,
)
from qoe_gym.nr.sites import FIRST_BORESIGHT_DEG, HEXAGON_RADIUS, N_SECTORS, make_sites

# A user's row starts with these. INDOORS is 0 or 1, and INDOOR_DB includes the wall.
X_M, Y_M, HEIGHT_M, INDOORS, INDOOR_M, INDOOR_DB, _N_OWN = range(7)
# Then come its draws for each site, which the site's sectors share: a normal and two uniforms.
_SHADOW, _SIGHT, _CLUTTER, _N_PER_SITE = range(4)
_IN_SIGHT, _HIDDEN, _BEHIND_WALL = range(3)

STREET_HEIGHT_M, FLOOR_M = 1.5, 3.0


class Terrain(NamedTuple):
    is_macro: bool
    carrier_ghz: float
    mast_m: float
    min_distance_m: float
    cell_radius_m: float  # from a hexagon's centre to its corners
    steered_deg: float
    indoor_share: float
    wall_db: tuple[float, float]
    shadowing_db: tuple[float, float, float]
    shadowing_distance_m: tuple[float, float, float]
    masts: NDArray[Any]  # [site]
    copies: NDArray[Any]
    centres: NDArray[Any]  # [cell]
    site: Ints  # [cell]
    cell: Ints  # [site, sector]


def make_terrain(
    scenario: str,
    n_sites: int,
    carrier_ghz: float,
    indoor_share: float = 0.8,
    site_distance_m: float | None = None,
    steered_deg: float = 102.0,
) -> Terrain:
    """The defaults are those of TR 38.901's calibration."""
    facts, sites = SCENARIOS[scenario], make_sites(n_sites)
    spacing_m = facts.site_distance_m if site_distance_m is None else float(site_distance_m)
    if not spacing_m * HEXAGON_RADIUS >= facts.min_distance_m:
        raise ValueError(
            f"site_distance_m must be at least {facts.min_distance_m / HEXAGON_RADIUS:g} in "
            f"{scenario}, where users keep {facts.min_distance_m:g} m from masts; got {spacing_m:g}"
        )
    return Terrain(
        is_macro=scenario == "uma",
        carrier_ghz=float(carrier_ghz),
        mast_m=facts.mast_m,
        min_distance_m=facts.min_distance_m,
        cell_radius_m=spacing_m * HEXAGON_RADIUS,
        steered_deg=float(steered_deg),
        indoor_share=float(indoor_share),
        wall_db=wall_losses_db(carrier_ghz),
        shadowing_db=facts.shadowing_db,
        shadowing_distance_m=facts.shadowing_distance_m,
        masts=spacing_m * sites.masts,
        copies=spacing_m * sites.copies,
        centres=spacing_m * sites.centres,
        site=sites.site,
        cell=(sites.site * N_SECTORS + sites.sector).argsort().reshape(n_sites, N_SECTORS),
    )


def user_size(n_sites: int) -> int:
    return _N_OWN + _N_PER_SITE * n_sites


def noise_dbm(bandwidth_hz: float, noise_figure_db: float = 9.0) -> float:
    return -174.0 + 10.0 * math.log10(bandwidth_hz) + noise_figure_db


@kernel
def place_in_cell(terrain: Terrain, cell: int, key: int) -> complex:
    """Uniform on the cell's hexagon, outside the least distance to its mast."""
    mast, centre = terrain.masts[terrain.site[cell]], terrain.centres[cell]
    third_turn = cmath.exp(2j * math.pi / 3.0)
    draw = 0
    while True:  # A hexagon is three rhombi that meet at its centre.
        side = (mast - centre) * third_turn ** int(3.0 * uniform_at(key, draw))
        place = centre + side * (uniform_at(key, draw + 1) + third_turn * uniform_at(key, draw + 2))
        if abs(place - mast) >= terrain.min_distance_m:
            return place
        draw += 3


@kernel
def wrapped(copies: NDArray[Any], offset: complex) -> complex:
    """The shortest of the offsets that the wrapped layout does not tell from this one."""
    best, least = offset, math.inf
    for copy in copies:
        other = offset - copy
        squared = other.real * other.real + other.imag * other.imag
        if squared < least:
            best, least = other, squared
    return best


@kernel
def begin_user(terrain: Terrain, key: int, place: complex, user: Floats) -> None:
    """Draw whether a user at `place` is indoors, its floor and wall, and its view of each site."""
    place = wrapped(terrain.copies, place)
    user[X_M], user[Y_M], user[HEIGHT_M] = place.real, place.imag, STREET_HEIGHT_M
    user[INDOORS] = user[INDOOR_M] = user[INDOOR_DB] = 0.0
    own = subkey(key, 0)
    if uniform_at(own, 0) < terrain.indoor_share:
        n_floors = 4 + int(5.0 * uniform_at(own, 1))
        wall = int(2.0 * uniform_at(own, 2))
        wall_db = terrain.wall_db[wall] + WALL_SPREAD_DB[wall] * normal_at(own, 3)  # draws 6, 7
        user[INDOORS] = 1.0
        user[HEIGHT_M] += FLOOR_M * int(n_floors * uniform_at(own, 3))
        user[INDOOR_M] = MAX_INDOOR_M * min(uniform_at(own, 4), uniform_at(own, 5))
        user[INDOOR_DB] = wall_db + INDOOR_DB_PER_M * user[INDOOR_M]
    for site in range(terrain.masts.size):
        link, at = subkey(key, 1 + site), _N_OWN + _N_PER_SITE * site
        user[at + _SHADOW] = normal_at(link, 0)  # draws 0, 1
        user[at + _SIGHT], user[at + _CLUTTER] = uniform_at(link, 2), uniform_at(link, 3)


@kernel
def _view(terrain: Terrain, user: Floats, site: int) -> tuple[complex, float, bool, int]:
    """The offset from the mast, the ground distance, line of sight, and the kind of shadowing."""
    offset = wrapped(terrain.copies, complex(user[X_M], user[Y_M]) - terrain.masts[site])
    # The model does not hold nearer to a mast, where a moving user may pass.
    ground_m = max(math.sqrt(offset.real**2 + offset.imag**2), terrain.min_distance_m)
    probability = sight_probability(terrain.is_macro, ground_m - user[INDOOR_M], user[HEIGHT_M])
    in_sight = user[_N_OWN + _N_PER_SITE * site + _SIGHT] < probability
    kind = _BEHIND_WALL if user[INDOORS] else _IN_SIGHT if in_sight else _HIDDEN
    return offset, ground_m, in_sight, kind


@kernel
def move_user(terrain: Terrain, key: int, shift: complex, user: Floats) -> None:
    """Shadowing keeps a correlation of exp(-way / its correlation distance) (clause 7.4.4).

    The draw for line of sight stays, so a site comes into view once as the user nears it.
    """
    place = wrapped(terrain.copies, complex(user[X_M], user[Y_M]) + shift)
    user[X_M], user[Y_M] = place.real, place.imag
    way_m = abs(shift)
    for site in range(terrain.masts.size):
        kept = math.exp(-way_m / terrain.shadowing_distance_m[_view(terrain, user, site)[3]])
        at = _N_OWN + _N_PER_SITE * site + _SHADOW
        user[at] = kept * user[at] + math.sqrt(1.0 - kept * kept) * normal_at(key, site)


@kernel
def coupling_loss_db(terrain: Terrain, user: Floats, loss_db: Floats) -> None:
    """Fill `loss_db[cell]` with path loss, walls and shadowing, less the antenna's gain."""
    is_macro, mast_m, height_m = terrain.is_macro, terrain.mast_m, user[HEIGHT_M]
    for site in range(terrain.masts.size):
        offset, ground_m, in_sight, kind = _view(terrain, user, site)
        at = _N_OWN + _N_PER_SITE * site
        clutter_m = clutter_height_m(is_macro, ground_m, height_m, user[at + _CLUTTER])
        zenith_deg = 90.0 + math.degrees(math.atan2(mast_m - height_m, ground_m))
        shared_db = (
            path_loss_db(
                is_macro, in_sight, terrain.carrier_ghz, ground_m, mast_m, height_m, clutter_m
            )
            + user[INDOOR_DB]
            + terrain.shadowing_db[kind] * user[at + _SHADOW]
            - column_gain_db(zenith_deg, terrain.steered_deg)
        )
        azimuth_deg = math.degrees(math.atan2(offset.imag, offset.real)) - FIRST_BORESIGHT_DEG
        for sector in range(N_SECTORS):
            gain_dbi = element_gain_dbi(zenith_deg, azimuth_deg - 120.0 * sector)
            loss_db[terrain.cell[site, sector]] = shared_db - gain_dbi
