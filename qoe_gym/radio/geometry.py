"""Users' places, their movement and their shadowing."""

import math

import numpy as np

from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.streams import Streams, normal_at, purpose, subkey, uniform_at
from qoe_gym.options.config import ChannelConfig

_PLACE = purpose("place")
_SHADOWING = purpose("shadowing")
_SLACK = 1 + 1e-6  # A place on the border may be rounded to beyond it.


class Geometry:
    """Arrays `[cell, user]`, around a mast at the origin.

    Users are uniform over a disc, or over the hexagon's 120° sector that faces along x. They walk
    in straight lines and turn back at the border, which keeps them uniform. Shadowing follows
    Gudmundson's model: its correlation decays exponentially with the distance walked.
    `positions_m=` replaces the first places, and leaves headings and shadowing as they are drawn.
    """

    def __init__(
        self, config: ChannelConfig, streams: Streams, step_s: float, sector: bool = False
    ) -> None:
        shape = (streams.keys.size, config.n_users)
        self.position_m = np.zeros((*shape, 2))
        self.distance_m = np.full(shape, config.cell_radius_m)
        self.shadowing_db = np.zeros(shape)
        self._stride_m = np.zeros((*shape, 2))
        self._streams = streams
        self._region = (config.min_distance_m, config.cell_radius_m, sector)
        self._sigma_db = config.shadowing_db
        self._step_m = config.speed_mps * step_s
        self._correlation = float(np.exp(-self._step_m / config.shadowing_distance_m))
        self._given_m = None if config.positions_m is None else self._checked(config.positions_m)

    def start(self, cells: Ints) -> None:
        _place(
            cells, self._streams.keys, self._region, self._step_m, self.position_m, self._stride_m
        )
        if self._given_m is not None:
            self.position_m[cells] = self._given_m
        self._settle(cells, 0.0)

    def advance(self, cells: Ints) -> None:
        _walk(cells, self._region, self.position_m, self._stride_m)
        self._settle(cells, self._correlation)

    def _checked(self, positions_m: tuple[tuple[float, float], ...]) -> Floats:
        least_m, radius_m, sector = self._region
        for user, (x_m, y_m) in enumerate(positions_m):
            place = f"positions_m puts user {user} at ({x_m:g}, {y_m:g})"
            distance_m, inset_m = math.hypot(x_m, y_m), abs(y_m) / math.sqrt(3.0)
            if not least_m / _SLACK <= distance_m <= radius_m * _SLACK:
                raise ValueError(
                    f"{place}, {distance_m:g} m from the mast; it must be from "
                    f"min_distance_m={least_m:g} to cell_radius_m={radius_m:g}"
                )
            if sector and (inset_m > x_m * _SLACK or x_m + inset_m > radius_m * _SLACK):
                raise ValueError(
                    f"{place}, outside the sector: |y| / √3 ≤ x ≤ cell_radius_m − |y| / √3"
                )
        return np.array(positions_m)

    def _settle(self, cells: Ints, correlation: float) -> None:
        _shadow(
            cells, self._streams.keys, self._streams.steps, self._sigma_db, correlation,
            self.position_m, self.distance_m, self.shadowing_db,
        )  # fmt: skip


@kernel
def _inside(x_m: float, y_m: float, region: tuple[float, float, bool]) -> bool:
    min_distance_m, radius_m, sector = region
    if not min_distance_m**2 <= x_m * x_m + y_m * y_m <= radius_m**2:
        return False
    inset_m = abs(y_m) / np.sqrt(3.0)
    return not sector or inset_m <= x_m <= radius_m - inset_m


@kernel
def _place(
    cells: Ints,
    keys: Ints,
    region: tuple[float, float, bool],
    step_m: float,
    position_m: Floats,
    stride_m: Floats,
) -> None:
    for cell in cells:
        for user in range(position_m.shape[1]):
            key = subkey(subkey(keys[cell], _PLACE), user)
            x_m, y_m, draw = 0.0, 0.0, 1
            while draw == 1 or not _inside(x_m, y_m, region):
                x_m = region[1] * (2.0 * uniform_at(key, draw) - 1.0)
                y_m = region[1] * (2.0 * uniform_at(key, draw + 1) - 1.0)
                draw += 2
            heading = 2.0 * np.pi * uniform_at(key, draw)
            position_m[cell, user, 0], position_m[cell, user, 1] = x_m, y_m
            stride_m[cell, user, 0] = step_m * np.cos(heading)
            stride_m[cell, user, 1] = step_m * np.sin(heading)


@kernel
def _walk(
    cells: Ints, region: tuple[float, float, bool], position_m: Floats, stride_m: Floats
) -> None:
    for cell in cells:
        for user in range(position_m.shape[1]):
            here, stride = position_m[cell, user], stride_m[cell, user]
            for _ in range(2):
                if _inside(here[0] + stride[0], here[1] + stride[1], region):
                    here[0], here[1] = here[0] + stride[0], here[1] + stride[1]
                    break
                stride[0], stride[1] = -stride[0], -stride[1]


@kernel
def _shadow(
    cells: Ints,
    keys: Ints,
    steps: Ints,
    sigma_db: float,
    correlation: float,
    position_m: Floats,
    distance_m: Floats,
    shadowing_db: Floats,
) -> None:
    fresh_db = sigma_db * np.sqrt(1.0 - correlation**2)
    for cell in cells:
        key = subkey(subkey(keys[cell], _SHADOWING), steps[cell])
        for user in range(position_m.shape[1]):
            x_m, y_m = position_m[cell, user, 0], position_m[cell, user, 1]
            distance_m[cell, user] = np.sqrt(x_m * x_m + y_m * y_m)
            kept_db = correlation * shadowing_db[cell, user]
            shadowing_db[cell, user] = kept_db + fresh_db * normal_at(key, user)
