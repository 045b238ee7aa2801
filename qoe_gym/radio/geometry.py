"""Users' places, their movement and their shadowing."""

import numpy as np

from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.streams import Streams, normal_at, purpose, subkey, uniform_at
from qoe_gym.options.config import ChannelConfig

_PLACE = purpose("place")
_SHADOWING = purpose("shadowing")


class Geometry:
    """Arrays `[cell, user]`, around a mast at the origin.

    Users are uniform over a disc, or over the hexagon's 120° sector that faces along x. They walk
    in straight lines and turn back at the border, which keeps them uniform. Shadowing follows
    Gudmundson's model: its correlation decays exponentially with the distance walked.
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

    def start(self, cells: Ints) -> None:
        _place(
            cells, self._streams.keys, self._region, self._step_m, self.position_m, self._stride_m
        )
        self._settle(cells, 0.0)

    def advance(self, cells: Ints) -> None:
        _walk(cells, self._region, self.position_m, self._stride_m)
        self._settle(cells, self._correlation)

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
