"""The wrapped hexagonal layout. Places are complex numbers, in units of the site distance.

Each sector is a hexagon with its mast on a corner, and faces a neighbouring site.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qoe_gym.kernels.arrays import Ints

MAX_SITES, N_SECTORS = 19, 3
MAX_CELLS = MAX_SITES * N_SECTORS
FIRST_BORESIGHT_DEG = 30.0
HEXAGON_RADIUS = 1 / 3

SITE_COUNTS = (1, 7, 19)  # with no, one and two rings

_TURNS = np.exp(1j * np.pi / 3 * np.arange(6))
_NEIGHBOURS = np.exp(1j * np.radians(FIRST_BORESIGHT_DEG)) * _TURNS
_MEETING_POINT = 3**-0.5  # of three sectors of three sites


class Sites(NamedTuple):
    """Cells are numbered outwards from a corner at which the first three face each other."""

    masts: NDArray[Any]
    copies: NDArray[Any]  # the seven shifts of the layout that wrap it around, 0 among them
    site: Ints  # of each cell
    sector: Ints
    centres: NDArray[Any]


def make_sites(n_sites: int) -> Sites:
    if n_sites not in SITE_COUNTS:
        raise ValueError(f"n_sites must be one of {SITE_COUNTS}, got {n_sites!r}")
    rings = SITE_COUNTS.index(n_sites)
    steps = range(-rings, rings + 1)
    first, second = _NEIGHBOURS[:2]
    lattice = [i * first + j * second for i in steps for j in steps if abs(i + j) <= rings]
    masts = np.array(sorted(lattice, key=lambda place: round(abs(place), 6)))
    copies = np.append(0.0, ((rings + 1) * first + rings * second) * _TURNS)
    centres = (masts[:, None] + HEXAGON_RADIUS * _NEIGHBOURS[::2]).ravel()
    order = np.argsort(np.round(abs(centres - _MEETING_POINT), 6), kind="stable")
    return Sites(masts, copies, order // N_SECTORS, order % N_SECTORS, centres[order])
