"""Each user's SNR before fading, from geometry or from measured traces."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.streams import Streams
from qoe_gym.options.config import ChannelConfig
from qoe_gym.radio.geometry import Geometry
from qoe_gym.radio.traced import TracedUsers

_MAX_SNR_DB = 200.0


class PowerLaw(NamedTuple):
    """A path loss that is linear in the logarithm of the distance."""

    at_one_metre_db: float
    per_decade_db: float

    def loss_db(self, distance_m: Floats) -> Floats:
        return self.at_one_metre_db + self.per_decade_db * np.log10(distance_m)


NO_LOSS, FOURTH_POWER = PowerLaw(0.0, 0.0), PowerLaw(0.0, 40.0)


class Site(NamedTuple):
    """A system's link budget: SNR in dB = budget - path loss + antenna + shadowing."""

    budget_db: float | Floats  # one number or one for each user, with the power spread evenly
    path_loss: PowerLaw = NO_LOSS
    antenna_db: Callable[[Floats, Floats], Floats] | None = None  # of position_m and distance_m
    sector: bool = False


class MeanChannel:
    """`snr[cell, user]`, linear. Call `advance` once a step, after counting the step."""

    def __init__(self, config: ChannelConfig, streams: Streams, step_s: float, site: Site) -> None:
        self.snr = np.zeros((streams.keys.size, config.n_users))
        self.geometry = Geometry(config, streams, step_s, site.sector)
        self.traces = None if config.traces is None else TracedUsers(config, streams, step_s)
        self._has_places = config.uses_distance or config.positions_m is not None
        self._own_loss_db, self._antenna_db = config.path_loss, site.antenna_db
        law = site.path_loss if config.path_loss is None else NO_LOSS
        self._at_one_metre_db = np.zeros(config.n_users) + site.budget_db - law.at_one_metre_db
        self._exponent = law.per_decade_db / 10.0
        self._moving = config.speed_mps > 0

    def positions_m(self) -> Floats | None:
        """A new `[cell, user, x or y]` array; None where places are neither given nor felt."""
        return self.geometry.position_m.copy() if self._has_places else None

    def start(self, cells: Ints) -> None:
        self.geometry.start(cells)
        if self.traces is not None:
            self.traces.start(cells)
        self._update(cells)

    def advance(self, cells: Ints) -> None:
        if self._moving:
            self.geometry.advance(cells)
        if self._moving or self.traces is not None:
            self._update(cells)

    def _update(self, cells: Ints) -> None:
        if self.traces is not None:
            self.snr[cells] = 10.0 ** (np.minimum(self.traces.snr_db(cells), _MAX_SNR_DB) / 10.0)
            return
        geometry = self.geometry
        arrays = geometry.position_m, geometry.distance_m, geometry.shadowing_db
        whole = len(cells) == len(self.snr)
        position_m, distance_m, gain_db = arrays if whole else (array[cells] for array in arrays)
        if self._own_loss_db is not None:
            gain_db = gain_db - checked_loss(self._own_loss_db(distance_m.copy()), distance_m)
        if self._antenna_db is not None:
            gain_db = gain_db + self._antenna_db(position_m, distance_m)
        _store(cells, self._at_one_metre_db, self._exponent, distance_m, gain_db, self.snr)


def checked_loss(loss_db: Any, distance_m: Floats) -> Floats:
    loss_db = np.asarray(loss_db)
    if loss_db.shape not in ((), distance_m.shape) or loss_db.dtype.kind not in "iuf":
        raise ValueError("path_loss must return one loss in dB for each distance that it is given")
    if not (loss_db > -np.inf).all():
        raise ValueError("path_loss returned NaN or minus infinity")
    return loss_db


@kernel
def _store(
    cells: Ints,
    budget_db: Floats,
    exponent: float,
    distance_m: Floats,
    gain_db: Floats,
    snr: Floats,
) -> None:
    nepers_per_db = np.log(10.0) / 10.0
    for row, cell in enumerate(cells):
        for user in range(snr.shape[1]):
            nepers = (budget_db[user] + gain_db[row, user]) * nepers_per_db
            if exponent:
                nepers -= exponent * np.log(distance_m[row, user])
            snr[cell, user] = np.exp(min(nepers, _MAX_SNR_DB * nepers_per_db))
