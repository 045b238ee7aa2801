"""The compact observation of -v1, and the action nearest to an allocation."""

import math
from typing import Any

import numpy as np

from qoe_gym.kernels.arrays import Bools, Floats
from qoe_gym.kernels.jit import kernel
from qoe_gym.ofdm.actions_v1 import PICKING_GAIN, REQUEST_NEPERS
from qoe_gym.ofdm.codec import compare_averages
from qoe_gym.ofdm.config import OFDMConfig
from qoe_gym.ofdm.problem import OFDMAllocation, OFDMProblem
from qoe_gym.simulation.codec import CompactCodec, History
from qoe_gym.simulation.layout import Layout
from qoe_gym.simulation.subchannels import user_rates_bps


class OFDMCodecV1(CompactCodec):
    config: OFDMConfig

    def __init__(self, config: OFDMConfig) -> None:
        features = ["relative_delay", "mean_snr", *(["fade", "lead"] if config.has_memory else [])]
        super().__init__(config, features, ["mean_delay"], Layout(config.n_users, ["rate"]))
        self._page_nats = config.pages() * math.log(2.0) / config.subchannel_hz
        self._page = np.log10(config.pages())

    def features(self, simulator: Any) -> tuple[Floats, Floats]:
        users, shared = self.blank_features(simulator.n_cells)
        _describe(
            simulator.channel.mean.snr * simulator.channel.backoff, simulator.fade,
            simulator.even_nats, simulator.population.active, simulator.population.average_bps,
            self._page_nats, self._page, users, shared,
        )  # fmt: skip
        return users, shared

    def nearest(self, problem: OFDMProblem, allocation: OFDMAllocation, history: History) -> Floats:
        gain = problem.snr_per_watt
        rate = user_rates_bps(gain, allocation.owner, allocation.power_w, 1.0)
        even = np.log1p(PICKING_GAIN * self.config.even_power_w * gain.mean(axis=1))
        log_multiple = np.log(rate / np.maximum(even, 1e-300) + 1e-300)
        action = np.zeros(self.config.n_users)
        action[history.users] = (log_multiple - log_multiple.max()) / REQUEST_NEPERS + 1.0
        return action.clip(-1.0, 1.0)


@kernel
def _describe(
    mean_snr: Floats,
    fade: Floats,
    even_nats: Floats,
    active: Bools,
    average_bps: Floats,
    page_nats: Floats,
    page: Floats,
    users: Floats,
    shared: Floats,
) -> None:
    """A user's delay is that of its page at its even rate."""
    delay_s = np.empty(page.size)
    for cell in range(len(users)):
        longest_s, total_s, n_active = 0.0, 0.0, 0
        for user in range(page.size):
            delay_s[user] = page_nats[user] / (even_nats[cell, user] + 1e-12)
            if active[cell, user]:
                longest_s = max(longest_s, delay_s[user])
                total_s, n_active = total_s + delay_s[user], n_active + 1
        shared[cell, 0] = math.log(total_s / n_active) - 2.0
        for user in range(page.size):
            features = users[cell, user]
            features[0] = max(math.log(delay_s[user] / longest_s) / 2.0 + 1.0, -1.5)
            features[1] = math.log10(mean_snr[cell, user] * fade[cell, user] + 1e-12) / 2.0 - 0.5
            if features.size > 2:
                features[2] = math.log(fade[cell, user] + 1e-3)
        if users.shape[2] > 2:
            compare_averages(average_bps[cell], page, users[cell])
