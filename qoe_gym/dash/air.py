"""The channel of a batch of DASH cells, slot by slot inside kernels.

Fading is a function of the episode and the slot alone, so idle slots and users can be skipped. The
mean SNR moves on a fixed grid of `channel_update_slots`, whatever the lengths of the steps.
"""

import copy
import warnings
from typing import Any, NamedTuple

import numpy as np

from qoe_gym.dash.config import StreamingConfig
from qoe_gym.dash.session import NEVER
from qoe_gym.kernels.arrays import Floats, Floats32, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.streams import Streams
from qoe_gym.radio.channel import Fading, fade_rayleigh
from qoe_gym.radio.fading import multipath_gain
from qoe_gym.radio.mean_channel import MeanChannel, PowerLaw, Site

_RAYLEIGH, _MULTIPATH, _GIVEN = range(3)
_CALLED_AHEAD = (
    "fading= keeps state, and has been called for slots that are still to come, so a fork goes on "
    "from their state; set channel_update_slots=1"
)


class Link(NamedTuple):
    """The constants of the radio link."""

    fading_kind: int
    slot_s: float
    report_delay_slots: float
    backoff: float
    snr_to_per_watt: float  # from the SNR with the power spread evenly
    power_w: float
    bits_per_nat: float  # on one subcarrier in one slot


class Waves(NamedTuple):
    """The arrays of `Air`, for kernels."""

    keys: Ints
    mean_snr: Floats
    rays: Floats
    responses: Floats32 | None
    fading: Floats32
    faded_at: Floats


class Air(Fading):
    """`fading[cell, frame, user, subcarrier]` holds a slot's true gains and its reported ones."""

    def __init__(self, config: StreamingConfig, streams: Streams) -> None:
        n_cells, self.keys = streams.keys.size, streams.keys
        updates = copy.copy(streams)  # the same episodes, counted in updates and not in steps
        updates.steps = np.zeros_like(streams.steps)
        super().__init__(config, updates, config.n_subcarriers, config.subcarrier_hz)
        noise_w = config.noise_w_per_hz * config.subcarrier_hz * config.n_subcarriers
        budget_db = np.add(config.mean_gain_db, 10.0 * np.log10(config.power_w / noise_w))
        per_decade_db = 10.0 * config.path_loss_exponent  # and no loss at the cell's edge
        loss = PowerLaw(-per_decade_db * float(np.log10(config.cell_radius_m)), per_decade_db)
        update_s = config.channel_update_slots * config.slot_s
        self.mean = MeanChannel(config, updates, update_s, Site(budget_db, loss))
        self.changes = config.speed_mps > 0 or config.traces is not None or callable(config.fading)
        self.update_slots = config.channel_update_slots if self.changes else NEVER

        kind = _RAYLEIGH if config.fading == "rayleigh" else _GIVEN
        n_frames = config.channel_update_slots if callable(config.fading) else 1
        if self.is_multipath:
            kind, n_frames = _MULTIPATH, 2
        self.fading = np.ones((n_cells, n_frames, config.n_users, config.n_subcarriers), np.float32)
        self.faded_at = np.full((n_cells, 2, config.n_users), np.nan)  # the slot that a frame holds
        self.link = Link(
            kind,
            config.slot_s,
            round(config.report_delay_s / config.slot_s, 9),
            self.backoff,
            config.n_subcarriers / config.power_w,
            config.power_w,
            config.subcarrier_hz * config.slot_s / float(np.log(2.0)),
        )

    def waves(self) -> Waves:
        # None keeps the multipath model from being compiled.
        responses = self.responses if self.is_multipath else None
        return Waves(self.keys, self.mean.snr, self.rays, responses, self.fading, self.faded_at)

    def start(self, cells: Ints) -> None:
        self._streams.steps[cells], self.faded_at[cells] = 0, np.nan
        self.mean.start(cells)
        super().start(cells)
        self._draw_own_fading(cells)

    def advance(self, cells: Ints) -> None:
        """Move `cells` on by one update of the grid."""
        self._streams.steps[cells] += 1
        self.mean.advance(cells)
        self._draw_own_fading(cells)

    def redraw_after(self, slots: Ints, rng: np.random.Generator) -> None:
        """For a fork: keep the fading of each cell's `slots[cell]`, and draw the rest again."""
        for cell, slot in enumerate(slots):
            self.reported_snr_per_watt(cell, slot)  # The frames now hold this slot.
            if callable(self._config.fading):
                function: Any = self._streams.functions["fading"]
                before = function.content(cell)
                self._draw_own(cell, self.fading[cell, slot % self.update_slots + 1 :], rng)
                if function.content(cell) != before:
                    warnings.warn(_CALLED_AHEAD, stacklevel=2)
        self.redraw_rays(slots, self.link.slot_s, rng)

    def reported_snr_per_watt(self, cell: int, slot: int) -> Floats:
        """`[user, subcarrier]`, as the scheduler sees it, for a slot of the current update."""
        gains = np.empty(self.fading.shape[2:])
        sound(
            self.link, self.keys[cell], slot, np.ones(len(gains)), self.mean.snr[cell],
            self.rays[cell], self.waves().responses, self.fading[cell], self.faded_at[cell], gains,
        )  # fmt: skip
        return gains

    def _draw_own_fading(self, cells: Ints) -> None:
        for cell in cells if callable(self._config.fading) else ():
            self._draw_own(cell, self.fading[cell])


@kernel
def sound(
    link: Link,
    key: int,
    slot: int,
    wanted: Floats,
    mean_snr: Floats,
    rays: Floats,
    responses: Floats32 | None,
    fading: Floats32,
    faded_at: Floats,
    snr_per_watt: Floats,
) -> tuple[int, int]:
    """Fill the reported `snr_per_watt` of users with `wanted` > 0.

    Returns the frames of `fading` that hold the true gains and the reported ones.
    """
    n_users, n_subcarriers = snr_per_watt.shape
    true = reported = slot % len(fading)
    if link.fading_kind == _RAYLEIGH and faded_at[0, 0] != slot:
        faded_at[0, 0] = slot
        fade_rayleigh(key, slot, fading[0])
    if responses is not None and link.fading_kind == _MULTIPATH:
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
