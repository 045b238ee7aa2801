"""The compact observation of -v1, and the action nearest to an allocation."""

import math
from typing import Any

import numpy as np

from qoe_gym.bandwidth.actions_v1 import EXTRA_BITS, SHARED_ENTRIES, doubted_bits
from qoe_gym.bandwidth.codec import LinkHistory
from qoe_gym.bandwidth.config import BandwidthConfig
from qoe_gym.bandwidth.problem import BandwidthAllocation, BandwidthProblem
from qoe_gym.kernels.arrays import Floats
from qoe_gym.kernels.jit import kernel
from qoe_gym.simulation.codec import CompactCodec, History
from qoe_gym.simulation.layout import Layout

_BANDWIDTH_UNIT_HZ = 30e6


class BandwidthCodecV1(CompactCodec):
    config: BandwidthConfig

    def __init__(self, config: BandwidthConfig) -> None:
        features = ["fit", "log_need", *(["served"] if config.has_memory else [])]
        features += ["previous_mos"] if config.objective == "degradation" else []
        actions = Layout(config.n_users, ["mean_share"], SHARED_ENTRIES)
        super().__init__(config, features, ["bandwidth"], actions)

    def features(self, simulator: Any) -> tuple[Floats, Floats]:
        users, shared = self.blank_features(simulator.n_cells)
        _describe(
            simulator.fit, np.log(simulator.need), simulator.population.average_bps,
            simulator.useful_bps, self._has_memory, users,
        )  # fmt: skip
        if self.config.objective == "degradation":
            users[:, :, -1] = np.log1p(simulator.previous_mos)
        shared[:, 0] = np.log(simulator.spectrum.total_hz / _BANDWIDTH_UNIT_HZ)
        return users, shared

    def nearest(
        self, problem: BandwidthProblem, allocation: BandwidthAllocation, history: History
    ) -> Floats:
        """The shares are those of the averages after the allocation."""
        config, bits = self.config, np.asarray(allocation.bits_per_symbol)
        fading = history.reported_fading if isinstance(history, LinkHistory) else np.ones(len(bits))
        mean_snr = problem.snr * 10.0 ** (config.link_margin_db / 10.0) / fading
        links = list(zip(mean_snr, fading, strict=True))
        doubted = np.array([doubted_bits(snr, h, config.report_correlation) for snr, h in links])
        steady = np.array([doubted_bits(snr, 1.0, 1.0) for snr in mean_snr])
        average_bps = history.carried_bps + history.weight * allocation.bandwidth_hz * bits
        log_share = np.log(average_bps / np.maximum(steady, 1e-9) + 1e-9)
        action = np.zeros(len(self.action_layout))
        action[history.users] = (log_share - log_share.max()) / math.e + 1.0
        extra_bits = np.average(bits - doubted, weights=np.asarray(allocation.bandwidth_hz) + 1e-9)
        action[-3:] = extra_bits / EXTRA_BITS - 1.0, 1.0, 0.0
        return action.clip(-1.0, 1.0)


@kernel
def _describe(
    fit: Floats,
    log_need: Floats,
    average_bps: Floats,
    useful_bps: Floats,
    has_memory: bool,
    users: Floats,
) -> None:
    for cell in range(len(users)):
        largest = 0.0
        for user in range(users.shape[1]):
            largest = max(largest, fit[cell, user])
        for user in range(users.shape[1]):
            features = users[cell, user]
            features[0] = 4.0 * math.sqrt(fit[cell, user] / largest) - 2.0
            features[1] = log_need[cell, user] / 4.0 + 0.4
            if has_memory:
                features[2] = min(average_bps[cell, user] / useful_bps[user], 2.0) / 2.0 - 0.5
