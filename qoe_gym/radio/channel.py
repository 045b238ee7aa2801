"""The channel of a batch of cells: what it is, and what the base station is told."""

import numpy as np

from qoe_gym.kernels.arrays import Floats, Floats32, Ints, checked_floats
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.streams import Streams, purpose, subkey
from qoe_gym.kernels.threads import for_cells
from qoe_gym.options.config import ChannelConfig, SlotConfig
from qoe_gym.radio.fading import (
    LIGHT_MPS,
    PROFILES,
    RAYS_PER_TAP,
    branch_rays,
    draw_rayleigh,
    draw_rays,
    multipath_gain,
    tap_responses,
)
from qoe_gym.radio.mean_channel import MeanChannel, Site

_FADING = purpose("fading")
_MAX_FADING_GAIN = 1e12


class Fading:
    """What fading follows from: `rays[cell]` and `responses`, which only a delay profile has, the
    episode's key, or a user's function. A subclass turns them into gains on its own clock.
    """

    fixed_parts = ("responses",)

    def __init__(
        self, config: ChannelConfig, streams: Streams, n_subchannels: int, subchannel_hz: float
    ) -> None:
        self.backoff = 10.0 ** (-config.link_margin_db / 10.0)
        self.is_multipath = isinstance(config.fading, str) and config.fading in PROFILES
        self.responses = np.zeros((0, 2, n_subchannels), np.float32)
        if self.is_multipath:
            self.responses = tap_responses(str(config.fading), n_subchannels, subchannel_hz)
        n_rays = len(self.responses) * RAYS_PER_TAP
        self.rays = np.zeros((streams.keys.size, config.n_users, 2, n_rays))
        self._config, self._streams = config, streams
        self._doppler_hz = config.speed_mps * config.carrier_hz / LIGHT_MPS
        self.entries = config.n_users * (n_subchannels + n_rays) * (1 + self.is_multipath)

    def start(self, cells: Ints) -> None:
        if self.is_multipath:
            keys = self._streams.keys
            for_cells(_scatter, cells, self.entries, keys, self._doppler_hz, self.rays)

    def redraw_rays(self, ticks: Ints, tick_s: float, rng: np.random.Generator) -> None:
        """For a fork: other rays, with each cell's true and reported fading at its tick."""
        if self.is_multipath and self._doppler_hz > 0:
            former, delay_s = self.rays, self._config.report_delay_s
            self.rays = np.empty((*former.shape[:2], 3, former.shape[3]))
            for cell, key in enumerate(rng.integers(2**63, size=len(former))):
                draw_rays(key, self._doppler_hz, self.rays[cell])
                branch_rays(former[cell], ticks[cell] * tick_s, delay_s, self.rays[cell])

    def _draw_own(
        self, cell: int, frames: Floats32, rng: np.random.Generator | None = None
    ) -> None:
        """Fill each of `frames[frame, user, subchannel]` by a call of the cell's `fading=`."""
        rng = rng or self._streams.generator(cell, _FADING)
        for frame in frames:
            gains = self._streams.functions["fading"](cell, rng, frame.shape)
            checked = checked_floats("the result of fading=", gains, frame.shape)
            frame[:] = np.minimum(checked, _MAX_FADING_GAIN)


class StepFading(Fading):
    """Gains `[cell, user, subchannel]` for each step. With no delay the two arrays are one."""

    _config: SlotConfig

    def __init__(
        self, config: SlotConfig, streams: Streams, n_subchannels: int, subchannel_hz: float
    ) -> None:
        super().__init__(config, streams, n_subchannels, subchannel_hz)
        self.fading = np.ones((streams.keys.size, config.n_users, n_subchannels), np.float32)
        self.reported_fading = self.fading.copy() if config.report_delay_s > 0 else self.fading

    def start(self, cells: Ints) -> None:
        super().start(cells)
        self.draw_fading(cells)

    def draw_fading(self, cells: Ints) -> None:
        config, streams = self._config, self._streams
        if self.is_multipath:
            for_cells(
                _fade_multipath, cells, self.entries, self.rays, self.responses, streams.steps,
                config.step_s, config.report_delay_s, self.fading, self.reported_fading,
            )  # fmt: skip
        elif config.fading == "rayleigh":
            for_cells(_fade, cells, self.entries, streams.keys, streams.steps, self.fading)
        elif callable(config.fading):
            for cell in cells:
                self._draw_own(cell, self.fading[cell, None])

    def redraw_future(self, rng: np.random.Generator) -> None:
        self.redraw_rays(self._streams.steps, self._config.step_s, rng)


class Channel(StepFading):
    """SNRs with the power spread evenly, as a mean `[cell, user]` times the fading.

    The true SNR is `mean.snr * fading`. Schedulers see `mean.snr * backoff * reported_fading`,
    and a rate chosen from that fails where the true SNR is lower.
    """

    def __init__(
        self,
        config: SlotConfig,
        streams: Streams,
        site: Site,
        n_subchannels: int,
        subchannel_hz: float,
    ) -> None:
        super().__init__(config, streams, n_subchannels, subchannel_hz)
        self.mean = MeanChannel(config, streams, config.step_s, site)
        # Users' functions are called from the users' own thread, and path loss for all cells.
        self.is_built_in = (
            config.path_loss is None and config.traces is None and not callable(config.fading)
        )

    def start(self, cells: Ints) -> None:
        self.mean.start(cells)
        super().start(cells)

    def advance(self, cells: Ints) -> None:
        self.mean.advance(cells)
        self.draw_fading(cells)

    def reported_snr(self, cell: int) -> Floats:
        """`[user, subchannel]`, as the scheduler sees it."""
        return (self.mean.snr[cell] * self.backoff)[:, None] * self.reported_fading[cell]


@kernel
def fade_rayleigh(key: int, step: int, gain: Floats32) -> None:
    """One step's gains in the episode of `key`."""
    draw_rayleigh(subkey(subkey(key, _FADING), step), gain)


@kernel
def _fade(cells: Ints, keys: Ints, steps: Ints, fading: Floats32) -> None:
    for cell in cells:
        fade_rayleigh(keys[cell], steps[cell], fading[cell])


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
