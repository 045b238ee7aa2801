"""The OFDM system's observations, and the actions that stand for an allocation."""

from typing import Any

import numpy as np

from qoe_gym.kernels.arrays import Bools, Floats, Floats32, Ints
from qoe_gym.kernels.jit import kernel, simd_kernel
from qoe_gym.kernels.threads import for_cells
from qoe_gym.ofdm.actions import DENSITY_NEPERS, SHARE_NEPERS
from qoe_gym.ofdm.config import OFDMConfig
from qoe_gym.ofdm.problem import OFDMAllocation, OFDMProblem
from qoe_gym.options.config import ActionMode
from qoe_gym.simulation.codec import SlotCodec
from qoe_gym.simulation.direct import encode_owners, encode_powers
from qoe_gym.simulation.layout import Layout, from_log, numbered, to_log

_PAGE_UNIT_BITS = 1e6
_COMPACT_FEATURES = ("page", "mean_snr", "fading_spread", "fading_peak", "delay", "delay_share")


class OFDMCodec(SlotCodec):
    config: OFDMConfig

    def __init__(self, config: OFDMConfig, mode: ActionMode) -> None:
        n_users, n = config.n_users, config.n_subchannels
        if mode == "direct":
            actions = Layout(n_users, (), numbered("owner", n) + numbered("power", n))
            super().__init__(config, mode, ["page", *numbered("snr", n)], (), actions)
        else:
            actions = Layout(n_users, ("subchannel_share", "power_density"))
            features = [*_COMPACT_FEATURES, *(["lead"] if config.has_memory else [])]
            super().__init__(config, mode, features, ["load"], actions)
        self._page = np.log10(config.pages() / _PAGE_UNIT_BITS)
        self._mos_model = config.mos_function()

    def features(self, simulator: Any) -> tuple[Floats, Floats]:
        channel, config, n_cells = simulator.channel, self.config, simulator.n_cells
        mean_snr = channel.mean.snr * channel.backoff
        if self.mode == "direct":
            users = np.empty((n_cells, config.n_users, 1 + config.n_subchannels))
            users[:, :, 0] = self._page
            users[:, :, 1:] = to_log(mean_snr[:, :, None] * channel.reported_fading)
            return users, np.empty((n_cells, 0))
        users = np.empty((n_cells, config.n_users, self._n_own))
        shared, population = np.empty((n_cells, 1)), simulator.population
        for_cells(
            _summarise, simulator.all_cells, self._entries // 2, mean_snr,
            channel.reported_fading, population.active, population.average_bps, self._page,
            config.subchannel_hz, users, shared,
        )  # fmt: skip
        return users, shared

    def read_problem(self, users: Floats, shared: Floats) -> OFDMProblem:
        config = self.config
        return OFDMProblem(
            snr_per_watt=from_log(users[:, 1:]) / config.even_power_w,
            page_bits=_PAGE_UNIT_BITS * 10.0 ** users[:, 0],
            power_w=config.power_w,
            subchannel_hz=config.subchannel_hz,
            mos_model=self._mos_model,
            clip_mos=config.clip_mos,
        )

    def encode(self, problem: OFDMProblem, allocation: OFDMAllocation, users: Ints) -> Floats:
        owner, power_w, config = allocation.owner, allocation.power_w, self.config
        if self.mode == "direct":
            owners = encode_owners(owner, users, config.n_users)
            return np.concatenate([owners, encode_powers(power_w, owner, config.power_w)])
        used = (owner >= 0) & (power_w > 0)
        counts = np.bincount(owner[used], minlength=users.size)
        totals_w = np.bincount(owner[used], power_w[used], users.size)
        action = np.zeros((config.n_users, 2))
        # Only ratios matter: anchor the whole band and the even power inside the range. The
        # decoder adds one subchannel to every share, a cheap margin for users who need few.
        share = np.maximum(counts, 0.3)
        action[users, 0] = np.log(share / share.sum()) / SHARE_NEPERS + 0.9
        density = np.where(counts > 0, totals_w / np.maximum(counts, 1) / config.even_power_w, 0.1)
        action[users, 1] = np.log(np.maximum(density, 1e-9)) / DENSITY_NEPERS + 0.3
        return np.clip(action, -1.0, 1.0).ravel()


@simd_kernel
def _summarise(
    cells: Ints,
    mean_snr: Floats,
    fading: Floats32,
    active: Bools,
    average_bps: Floats,
    page: Floats,
    subchannel_hz: float,
    users: Floats,
    shared: Floats,
) -> None:
    n_users, n_subchannels = fading.shape[1:]
    for cell in cells:
        n_active = 0
        for user in range(n_users):
            n_active += active[cell, user]
        even_hz = subchannel_hz * n_subchannels / n_active
        shared[cell, 0] = np.log10(n_active / 10.0)
        total_delay = 0.0
        for user in range(n_users):
            gain = fading[cell, user]
            bits = gain.view(np.int32)  # ordered like the gains, and their maximum vectorises
            total, squares, peak_bits = np.float32(1e-15), np.float32(1e-30), np.int32(1)
            for n in range(n_subchannels):
                total += gain[n]
                squares += gain[n] * gain[n]
                peak_bits = max(peak_bits, bits[n])
            mean = total / n_subchannels
            snr = mean_snr[cell, user] * mean + 1e-12
            even_bps = even_hz * np.log2(1.0 + 2.0 * snr)
            features = users[cell, user]
            features[0] = page[user]
            features[1] = np.log10(snr) / 2.0 - 0.5
            features[2] = np.log2(squares / (total * mean)) - 1.0
            features[3] = np.log2(np.int32(peak_bits).view(np.float32) / mean + 1e-3) - 2.0
            features[4] = page[user] - np.log10(even_bps / _PAGE_UNIT_BITS)
            total_delay += active[cell, user] * np.exp(features[4] * np.log(10.0))
        for user in range(n_users):
            users[cell, user, 5] = users[cell, user, 4] - np.log10(total_delay) + 1.0
        if users.shape[2] > len(_COMPACT_FEATURES):
            compare_averages(average_bps[cell], page, users[cell])


@kernel
def compare_averages(average_bps: Floats, page: Floats, users: Floats) -> None:
    """The last feature: how far a user's average rate over its page leads the lowest; 0 if new."""
    lowest = np.inf
    for user in range(page.size):
        if average_bps[user] > 0:
            users[user, -1] = np.log(average_bps[user]) - page[user] * np.log(10.0)
            lowest = min(lowest, users[user, -1])
    for user in range(page.size):
        # One slot moves an average by a few percent, so small leads need the resolution.
        known = average_bps[user] > 0
        users[user, -1] = np.log1p(10.0 * (users[user, -1] - lowest)) if known else 0.0
