"""The channel of a batch of cells: what it is, and what the base station is told."""

import numpy as np

from qoe_gym.kernels.arrays import Floats, Floats32, Ints, checked_floats
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.streams import Streams, purpose, subkey
from qoe_gym.kernels.threads import for_cells
from qoe_gym.options.config import SlotConfig
from qoe_gym.radio.fading import (
    LIGHT_MPS,
    PROFILES,
    RAYS_PER_TAP,
    draw_rayleigh,
    draw_rays,
    multipath_gain,
    tap_responses,
)
from qoe_gym.radio.mean_channel import MeanChannel, Site

_FADING = purpose("fading")
_MAX_FADING_GAIN = 1e12


class Channel:
    """SNRs with the power spread evenly, as a mean `[cell, user]` times `[cell, user, subchannel]`.

    The true SNR is `mean.snr * fading`. Schedulers see `mean.snr * backoff * reported_fading`,
    and a rate chosen from that fails where the true SNR is lower. With no delay the two fading
    arrays are one.
    """

    def __init__(
        self,
        config: SlotConfig,
        streams: Streams,
        site: Site,
        n_subchannels: int,
        subchannel_hz: float,
    ) -> None:
        n_cells = streams.keys.size
        self.mean = MeanChannel(config, streams, config.step_s, site)
        self.backoff = 10.0 ** (-config.link_margin_db / 10.0)
        self.fading = np.ones((n_cells, config.n_users, n_subchannels), np.float32)
        self.reported_fading = self.fading.copy() if config.report_delay_s > 0 else self.fading
        self._config, self._streams = config, streams
        self._entries = config.n_users * n_subchannels
        self._multipath = isinstance(config.fading, str) and config.fading in PROFILES
        if self._multipath:
            self._responses = tap_responses(str(config.fading), n_subchannels, subchannel_hz)
            n_rays = len(self._responses) * RAYS_PER_TAP
            self._rays = np.zeros((n_cells, config.n_users, 2, n_rays))
            self._entries = 2 * config.n_users * (n_subchannels + n_rays)

    def start(self, cells: Ints) -> None:
        self.mean.start(cells)
        if self._multipath:
            doppler_hz = self._config.speed_mps * self._config.carrier_hz / LIGHT_MPS
            for_cells(_scatter, cells, self._entries, self._streams.keys, doppler_hz, self._rays)
        self.draw_fading(cells)

    def advance(self, cells: Ints) -> None:
        self.mean.advance(cells)
        self.draw_fading(cells)

    def reported_snr(self, cell: int) -> Floats:
        """`[user, subchannel]`, as the scheduler sees it."""
        return (self.mean.snr[cell] * self.backoff)[:, None] * self.reported_fading[cell]

    def draw_fading(self, cells: Ints) -> None:
        config, streams = self._config, self._streams
        if self._multipath:
            for_cells(
                _fade_multipath, cells, self._entries, self._rays, self._responses, streams.steps,
                config.step_s, config.report_delay_s, self.fading, self.reported_fading,
            )  # fmt: skip
        elif config.fading == "rayleigh":
            for_cells(_fade, cells, self._entries, streams.keys, streams.steps, self.fading)
        elif callable(config.fading):
            for cell in cells:
                rng = streams.generator(cell, _FADING)
                self.fading[cell] = own_fading(
                    streams.functions["fading"](cell, rng, self.fading.shape[1:]), self.fading[cell]
                )


def own_fading(gains: object, like: Floats32) -> Floats:
    """What a user's `fading=` function returned, checked."""
    checked = checked_floats("the result of fading=", gains, like.shape)
    return np.minimum(checked, _MAX_FADING_GAIN)


@kernel
def _fade(cells: Ints, keys: Ints, steps: Ints, fading: Floats32) -> None:
    for cell in cells:
        draw_rayleigh(subkey(subkey(keys[cell], _FADING), steps[cell]), fading[cell])


@kernel
def _scatter(cells: Ints, keys: Ints, doppler_hz: float, rays: Floats) -> None:
    for cell in cells:
        draw_rays(subkey(keys[cell], _FADING), doppler_hz, rays[cell])


@kernel
def _fade_multipath(
    cells: Ints,
    rays: Floats,
    responses: Floats32,
    steps: Ints,
    step_s: float,
    delay_s: float,
    fading: Floats32,
    reported: Floats32,
) -> None:
    for cell in cells:
        time_s = steps[cell] * step_s
        multipath_gain(rays[cell], responses, time_s, fading[cell])
        if delay_s > 0:
            multipath_gain(rays[cell], responses, time_s - delay_s, reported[cell])
