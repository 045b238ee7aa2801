"""The channel of a batch of DASH cells, slot by slot inside kernels.

Fading is a function of the episode and the slot alone, so idle slots and users can be skipped. The
mean SNR moves on a fixed grid of `channel_update_slots`, whatever the lengths of the steps.
"""

from typing import NamedTuple

import numpy as np

from qoe_gym.dash.config import StreamingConfig
from qoe_gym.dash.session import NEVER
from qoe_gym.kernels.arrays import Floats, Floats32, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.streams import Streams, purpose, subkey
from qoe_gym.radio.channel import own_fading
from qoe_gym.radio.fading import (
    LIGHT_MPS,
    PROFILES,
    RAYS_PER_TAP,
    draw_rayleigh,
    draw_rays,
    multipath_gain,
    tap_responses,
)
from qoe_gym.radio.mean_channel import MeanChannel, PowerLaw, Site

_FADING = purpose("fading")
_RAYLEIGH, _MULTIPATH, _GIVEN = range(3)


class Link(NamedTuple):
    """The constants of the radio link."""

    fading_kind: int
    slot_s: float
    report_delay_slots: float
    backoff: float
    snr_to_per_watt: float  # from the SNR with the power spread evenly
    power_w: float
    bits_per_nat: float  # on one subcarrier in one slot


class Air:
    """`fading[cell, frame, user, subcarrier]` holds a slot's true gains and its reported ones."""

    def __init__(self, config: StreamingConfig, streams: Streams) -> None:
        n_cells, shape = streams.keys.size, (config.n_users, config.n_subcarriers)
        self._config, self._functions = config, streams.functions
        self._updates = Streams(n_cells)  # the episodes' keys, counting updates in place of steps
        self._updates.keys = self.keys = streams.keys
        noise_w = config.noise_w_per_hz * config.subcarrier_hz * config.n_subcarriers
        budget_db = np.add(config.mean_gain_db, 10.0 * np.log10(config.power_w / noise_w))
        per_decade_db = 10.0 * config.path_loss_exponent  # and no loss at the cell's edge
        loss = PowerLaw(-per_decade_db * float(np.log10(config.cell_radius_m)), per_decade_db)
        update_s = config.channel_update_slots * config.slot_s
        self.mean = MeanChannel(config, self._updates, update_s, Site(budget_db, loss))
        self.changes = config.speed_mps > 0 or config.traces is not None or callable(config.fading)
        self.update_slots = config.channel_update_slots if self.changes else NEVER

        kind, n_frames = _RAYLEIGH, 1
        self.responses = np.zeros((0, 2, config.n_subcarriers), np.float32)
        if callable(config.fading):
            kind, n_frames = _GIVEN, config.channel_update_slots
        elif config.fading == "none":
            kind = _GIVEN
        elif config.fading in PROFILES:
            kind, n_frames = _MULTIPATH, 2
            self.responses = tap_responses(config.fading, shape[1], config.subcarrier_hz)
        self.fading = np.ones((n_cells, n_frames, *shape), np.float32)
        self.faded_at = np.full((n_cells, 2, config.n_users), np.nan)  # the slot that a frame holds
        self.rays = np.zeros((n_cells, config.n_users, 2, len(self.responses) * RAYS_PER_TAP))
        self.link = Link(
            kind,
            config.slot_s,
            round(config.report_delay_s / config.slot_s, 9),
            10.0 ** (-config.link_margin_db / 10.0),
            config.n_subcarriers / config.power_w,
            config.power_w,
            config.subcarrier_hz * config.slot_s / float(np.log(2.0)),
        )

    def start(self, cells: Ints) -> None:
        self._updates.steps[cells] = 0
        self.mean.start(cells)
        self._draw_own_fading(cells)
        if self.link.fading_kind == _MULTIPATH:
            self.faded_at[cells] = np.nan
            doppler_hz = self._config.speed_mps * self._config.carrier_hz / LIGHT_MPS
            for cell in cells:
                draw_rays(subkey(self.keys[cell], _FADING), doppler_hz, self.rays[cell])

    def advance(self, cells: Ints) -> None:
        """Move `cells` on by one update of the grid."""
        self._updates.steps[cells] += 1
        self.mean.advance(cells)
        self._draw_own_fading(cells)

    def reported_snr_per_watt(self, cell: int, slot: int) -> Floats:
        """`[user, subcarrier]`, as the scheduler sees it, for a slot of the current update."""
        gains = np.empty(self.fading.shape[2:])
        sound(
            self.link, self.keys[cell], slot, np.ones(len(gains)), self.mean.snr[cell],
            self.rays[cell], self.responses, self.fading[cell], self.faded_at[cell], gains,
        )  # fmt: skip
        return gains

    def _draw_own_fading(self, cells: Ints) -> None:
        if callable(self._config.fading):
            for cell in cells:
                rng = self._updates.generator(cell, _FADING)
                for frame in self.fading[cell]:
                    frame[:] = own_fading(self._functions["fading"](cell, rng, frame.shape), frame)


@kernel
def sound(
    link: Link,
    key: int,
    slot: int,
    wanted: Floats,
    mean_snr: Floats,
    rays: Floats,
    responses: Floats32,
    fading: Floats32,
    faded_at: Floats,
    snr_per_watt: Floats,
) -> tuple[int, int]:
    """Fill the reported `snr_per_watt` of users with `wanted` > 0.

    Returns the frames of `fading` that hold the true gains and the reported ones.
    """
    n_users, n_subcarriers = snr_per_watt.shape
    true = reported = slot % len(fading)
    if link.fading_kind == _RAYLEIGH:
        draw_rayleigh(subkey(subkey(key, _FADING), slot), fading[0])
    elif link.fading_kind == _MULTIPATH:
        # The frames take turns, so a report that is one slot late is already there.
        reported = 1 - true if link.report_delay_slots > 0.0 else true
        for frame, when in ((true, float(slot)), (reported, slot - link.report_delay_slots)):
            first = 0
            for user in range(n_users + 1):
                if user < n_users and wanted[user] > 0.0 and faded_at[frame, user] != when:
                    faded_at[frame, user] = when
                    continue
                if first < user:
                    time_s = when * link.slot_s
                    multipath_gain(rays[first:user], responses, time_s, fading[frame, first:user])
                first = user + 1
    for user in range(n_users):
        if wanted[user] > 0.0:
            scale = mean_snr[user] * link.backoff * link.snr_to_per_watt
            for s in range(n_subcarriers):
                snr_per_watt[user, s] = scale * fading[np.uint64(reported), user, s]
    return true, reported
