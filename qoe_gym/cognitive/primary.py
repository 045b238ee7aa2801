"""The primary users: their places, bands and activity, and the interference in both directions."""

import copy

import numpy as np
from scipy.special import sici

from qoe_gym.cognitive.config import CognitiveConfig
from qoe_gym.cognitive.limits import even_shares
from qoe_gym.kernels.arrays import Bools, Floats, Floats32, Ints
from qoe_gym.kernels.fast_math import cos_sin32, log32
from qoe_gym.kernels.jit import kernel, simd_kernel
from qoe_gym.kernels.streams import Streams, purpose, subkey, uniform_at
from qoe_gym.kernels.threads import for_cells
from qoe_gym.radio.channel import Channel, StepFading
from qoe_gym.radio.mean_channel import checked_loss

_PLACE = purpose("primary place")
_ACTIVITY = purpose("primary activity")
_SHADOWING = purpose("primary shadowing")
_FADING = purpose("primary fading")
_MAX_PATH_GAIN_DB = 100.0


def spectrum_integral(offset: Floats) -> Floats:
    """The integral of eq. 2's spectrum from its centre to `offset` subchannels, not 0 (T = N/W)."""
    angle = np.pi * offset
    return (sici(2 * angle)[0] - np.sin(angle) ** 2 / angle) / np.pi


class PrimaryUsers:
    """Arrays `[cell, primary user]`. Each sends evenly over a band of whole subchannels.

    `load[cell, 1 + l, n]` is the interference of the whole power budget on subchannel n at primary
    user l (eq. 3) over its limit; row 0 is the budget's own, all ones. `clarity[cell, k, n]` is the
    reported fading times noise over noise plus interference (eqs. 4 and 5). `even_share` is the
    most even split of the budget within the limits, and `even_price` the constraints' prices.
    """

    def __init__(self, config: CognitiveConfig, streams: Streams, channel: Channel) -> None:
        n_cells, n_primary, n = streams.keys.size, config.n_primary_users, config.n_subchannels
        self.band = np.zeros((n_cells, n_primary, 2), np.int64)  # first subchannel, and width
        self.on = np.ones((n_cells, n_primary), np.bool_)
        self.transmitter_m = np.zeros((n_cells, n_primary, 2))
        self.overlap = np.zeros((n_cells, n_primary, n))
        self.load = np.ones((n_cells, 1 + n_primary, n))
        self.clarity = np.zeros((n_cells, config.n_users, n), np.float32)
        self.even_share, self.even_price = np.zeros((n_cells, n)), np.zeros(self.load.shape[:2])
        # A primary user's links: from its transmitter to each user, then from the mast to it.
        links = (n_cells, n_primary, config.n_users + 1)
        self._distance_m = np.full(links, config.cell_radius_m)
        self._shadowing_db, self._path_gain = np.zeros(links), np.zeros(links)

        self._config, self._streams, self._channel = config, streams, channel
        self._entries = config.cell_entries
        self._integral = spectrum_integral(np.arange(-n, n + 1, dtype=np.float64) - 0.5)
        self._correlation = float(
            np.exp(-config.speed_mps * config.step_s / config.shadowing_distance_m)
        )
        self._duty, self._mixing = 1.0, 0.0
        if config.primary_mean_on_s is not None:
            on_s, off_s = config.primary_mean_on_s, config.primary_mean_off_s
            self._duty = 1.0 / (1.0 + off_s / on_s)
            self._mixing = float(-np.expm1(-config.step_s / on_s - config.step_s / off_s))

        # These links fade as the users' do, on the same clock but with keys of their own.
        self._fading_streams = copy.copy(streams)
        self._fading_streams.keys = streams.keys.copy()
        rows = {"n_users": config.n_users + n_primary, "report_delay_s": 0.0}
        self._cross = StepFading(
            config.model_copy(update=rows), self._fading_streams, n, config.subchannel_hz
        )

    def start(self, cells: Ints) -> None:
        config = self._config
        _place(
            cells, self._streams.keys, config.area_side_m, config.min_distance_m,
            config.cell_radius_m, config.primary_band_share, self._integral, self.transmitter_m,
            self._distance_m, self.band, self.overlap,
        )  # fmt: skip
        self._fading_streams.keys[cells] = self._streams.keys[cells] ^ _FADING
        self._cross.start(cells)
        self._switch(cells, 1.0)
        self._update_paths(cells, 0.0)
        self._interfere(cells)

    def advance(self, cells: Ints) -> None:
        self._cross.draw_fading(cells)
        if self._mixing > 0:
            self._switch(cells, self._mixing)
        if self._config.speed_mps > 0:
            self._update_paths(cells, self._correlation)
        self._interfere(cells)

    def _switch(self, cells: Ints, mixing: float) -> None:
        _switch(cells, self._streams.keys, self._streams.steps, self._duty, mixing, self.on)

    def _update_paths(self, cells: Ints, correlation: float) -> None:
        config = self._config
        _follow_users(
            cells, self._streams.keys, self._streams.steps, config.shadowing_db, correlation,
            config.min_distance_m, self._channel.mean.geometry.position_m, self.transmitter_m,
            self._distance_m, self._shadowing_db, self._path_gain,
        )  # fmt: skip
        if config.path_loss is not None and config.n_primary_users:
            distance_m = self._distance_m[cells]
            gain_db = self._shadowing_db[cells] - checked_loss(
                config.path_loss(distance_m.copy()), distance_m
            )
            self._path_gain[cells] = 10.0 ** (np.minimum(gain_db, _MAX_PATH_GAIN_DB) / 10.0)

    def _interfere(self, cells: Ints) -> None:
        config = self._config
        for_cells(
            _interfere, cells, 2 * self._entries, self.on, self.band, self.overlap,
            self._path_gain, self._cross.fading, self._channel.reported_fading,
            config.power_w / config.interference_limit_w, config.primary_power_w / config.noise_w,
            self.load, self.clarity, self.even_price, self.even_share,
        )  # fmt: skip


@kernel
def _place(
    cells: Ints,
    keys: Ints,
    side_m: float,
    min_distance_m: float,
    radius_m: float,
    band_share: tuple[float, float],
    integral: Floats,
    transmitter_m: Floats,
    distance_m: Floats,
    band: Ints,
    overlap: Floats,
) -> None:
    """A transmitter is uniform in the square, and its receiver in the ring around it."""
    n_primary, n_subchannels = overlap.shape[1:]
    for cell in cells:
        for primary in range(n_primary):
            key = subkey(subkey(keys[cell], _PLACE), primary)
            x_m, y_m = side_m * (uniform_at(key, 0) - 0.5), side_m * (uniform_at(key, 1) - 0.5)
            transmitter_m[cell, primary, 0], transmitter_m[cell, primary, 1] = x_m, y_m
            ring = radius_m**2 - min_distance_m**2
            reach_m = np.sqrt(min_distance_m**2 + ring * uniform_at(key, 2))
            angle = 2.0 * np.pi * uniform_at(key, 3)
            away_m = np.hypot(x_m + reach_m * np.cos(angle), y_m + reach_m * np.sin(angle))
            distance_m[cell, primary, -1] = max(away_m, min_distance_m)

            share = band_share[0] + (band_share[1] - band_share[0]) * uniform_at(key, 4)
            width = max(int(share * n_subchannels + 0.5), 1)
            first = int(uniform_at(key, 5) * (n_subchannels - width + 1))
            band[cell, primary, 0], band[cell, primary, 1] = first, width
            for n in range(n_subchannels):
                edge = n_subchannels + first - n
                overlap[cell, primary, n] = integral[edge + width] - integral[edge]


@kernel
def _switch(cells: Ints, keys: Ints, steps: Ints, duty: float, mixing: float, on: Bools) -> None:
    """One step of a two-state Markov process; with `mixing` 1, a draw from its steady state."""
    for cell in cells:
        key = subkey(subkey(keys[cell], _ACTIVITY), steps[cell])
        for primary in range(on.shape[1]):
            chance = mixing * duty + (1.0 - mixing) * on[cell, primary]
            on[cell, primary] = uniform_at(key, primary) < chance


@kernel
def _normal32(key: int, index: int) -> float:
    """Box and Muller's method in single precision, which is several times faster."""
    log_uniform = log32(np.float32(uniform_at(key, 2 * index)))
    cosine, _ = cos_sin32(np.float32(uniform_at(key, 2 * index + 1)))
    return np.sqrt(2.0 * abs(log_uniform)) * cosine


@kernel
def _follow_users(
    cells: Ints,
    keys: Ints,
    steps: Ints,
    sigma_db: float,
    correlation: float,
    min_distance_m: float,
    position_m: Floats,
    transmitter_m: Floats,
    distance_m: Floats,
    shadowing_db: Floats,
    path_gain: Floats,
) -> None:
    """Distances, shadowing and the paper's path gains. Only the links to users change."""
    n_primary, n_links = distance_m.shape[1:]
    fresh_db = sigma_db * np.sqrt(1.0 - correlation**2)
    for cell in cells:
        key = subkey(subkey(keys[cell], _SHADOWING), steps[cell])
        for primary in range(n_primary):
            distances, shadows = distance_m[cell, primary], shadowing_db[cell, primary]
            for link in range(n_links if steps[cell] == 0 else n_links - 1):
                if link < n_links - 1:
                    east_m = position_m[cell, link, 0] - transmitter_m[cell, primary, 0]
                    north_m = position_m[cell, link, 1] - transmitter_m[cell, primary, 1]
                    distances[link] = max(np.sqrt(east_m**2 + north_m**2), min_distance_m)
                fresh = _normal32(key, primary * n_links + link)
                shadows[link] = correlation * shadows[link] + fresh_db * fresh
                gain = np.exp(shadows[link] * (np.log(10.0) / 10.0)) / distances[link] ** 4
                path_gain[cell, primary, link] = min(gain, 10.0 ** (_MAX_PATH_GAIN_DB / 10.0))


@simd_kernel
def _interfere(
    cells: Ints,
    on: Bools,
    band: Ints,
    overlap: Floats,
    path_gain: Floats,
    cross_fading: Floats32,
    reported: Floats32,
    budget_per_limit: float,
    power_per_noise: float,
    load: Floats,
    clarity: Floats32,
    even_price: Floats,
    even_share: Floats,
) -> None:
    n_users, n_subchannels = clarity.shape[1:]
    arriving = np.empty(n_subchannels, np.float32)
    for cell in cells:
        for primary in range(on.shape[1]):
            scale = on[cell, primary] * budget_per_limit * path_gain[cell, primary, n_users]
            inside, fading = overlap[cell, primary], cross_fading[cell, n_users + primary]
            row = load[cell, 1 + primary]
            for n in range(n_subchannels):
                row[n] = scale * inside[n] * fading[n]
        even_shares(load[cell], even_price[cell], even_share[cell])
        for user in range(n_users):
            for n in range(n_subchannels):
                arriving[n] = 0.0
            for primary in range(on.shape[1]):
                # Spectra are symmetric, so each subchannel of the band leaks into n as n into it.
                scale = on[cell, primary] * power_per_noise * path_gain[cell, primary, user]
                each = np.float32(min(scale / band[cell, primary, 1], 1e24))
                inside = overlap[cell, primary]
                for n in range(n_subchannels):
                    arriving[n] += each * np.float32(inside[n])
            own, fading, clear = reported[cell, user], cross_fading[cell, user], clarity[cell, user]
            for n in range(n_subchannels):
                clear[n] = own[n] / (np.float32(1.0) + arriving[n] * fading[n])
