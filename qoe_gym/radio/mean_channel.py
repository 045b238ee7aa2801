"""Each user's SNR before fading, from geometry or from measured traces."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qoe_gym.core.arrays import Floats, Ints
from qoe_gym.core.config import ChannelConfig
from qoe_gym.core.jit import kernel
from qoe_gym.core.streams import Streams
from qoe_gym.radio.geometry import Geometry

_MAX_SNR_DB = 200.0


class Site(NamedTuple):
    """A system's link budget: SNR in dB = budget - path loss + antenna + shadowing."""

    budget_db: float | Floats  # one number or one for each user, with the power spread evenly
    path_loss_db: Callable[[Floats], Any] | None = None  # of distance_m; None: no loss
    antenna_db: Callable[[Floats, Floats], Floats] | None = None  # of position_m and distance_m
    sector: bool = False


def fourth_power_loss_db(distance_m: Floats) -> Floats:
    """Path loss with exponent 4 and no loss at 1 m."""
    return 40.0 * np.log10(distance_m)


class MeanChannel:
    """`snr[cell, user]`, linear. Call `advance` once a step, after counting the step."""

    def __init__(self, config: ChannelConfig, streams: Streams, step_s: float, site: Site) -> None:
        self.snr = np.zeros((streams.keys.size, config.n_users))
        self.geometry = Geometry(config, streams, step_s, site.sector)
        self.traces = None
        if config.traces is not None:
            from qoe_gym.radio.traced import TracedUsers

            self.traces = TracedUsers(config, streams, step_s)
        self._site = site._replace(path_loss_db=config.path_loss or site.path_loss_db)
        self._check_loss = config.path_loss is not None
        self._moving = config.speed_mps > 0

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
        snr_db = self._modelled_db(cells) if self.traces is None else self.traces.snr_db(cells)
        _store_linear(cells, snr_db, self.snr)

    def _modelled_db(self, cells: Ints) -> Floats:
        site, geometry = self._site, self.geometry
        rows = slice(None) if cells.size == len(self.snr) else cells
        distance_m = geometry.distance_m[rows]
        snr_db = geometry.shadowing_db[rows] + site.budget_db
        if site.path_loss_db is not None:
            loss_db = site.path_loss_db(distance_m.copy())
            snr_db -= checked_loss(loss_db, distance_m) if self._check_loss else loss_db
        if site.antenna_db is not None:
            snr_db += site.antenna_db(geometry.position_m[rows], distance_m)
        return snr_db


def checked_loss(loss_db: Any, distance_m: Floats) -> Floats:
    loss_db = np.asarray(loss_db)
    if loss_db.shape not in ((), distance_m.shape) or loss_db.dtype.kind not in "iuf":
        raise ValueError("path_loss must return one loss in dB for each distance that it is given")
    if not (loss_db > -np.inf).all():
        raise ValueError("path_loss returned NaN or minus infinity")
    return loss_db


@kernel
def _store_linear(cells: Ints, snr_db: Floats, snr: Floats) -> None:
    for row, cell in enumerate(cells):
        for user in range(snr.shape[1]):
            snr[cell, user] = np.exp(min(snr_db[row, user], _MAX_SNR_DB) * (np.log(10.0) / 10.0))
