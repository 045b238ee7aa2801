"""The compact observation of -v1, and the action nearest to an allocation."""

import math
from typing import Any

import numpy as np

from qoe_gym.cognitive.actions_v1 import CAP_BPS, CONTRAST_NEPERS, SHARED_ENTRIES, WEIGHT_NEPERS
from qoe_gym.cognitive.codec import even_powers_w
from qoe_gym.cognitive.config import CognitiveConfig
from qoe_gym.cognitive.problem import CognitiveAllocation, CognitiveProblem
from qoe_gym.kernels.arrays import Floats
from qoe_gym.simulation.codec import CompactCodec, History
from qoe_gym.simulation.layout import Layout
from qoe_gym.simulation.subchannels import owned_gains, user_rates_bps

_RATE_UNIT_BPS = 1.2e5


class CognitiveCodecV1(CompactCodec):
    config: CognitiveConfig

    def __init__(self, config: CognitiveConfig) -> None:
        features = ["log_even_rate", *(["served"] if config.has_memory else [])]
        actions = Layout(config.n_users, ["weight"], SHARED_ENTRIES)
        super().__init__(config, features, ["budget_price"], actions)
        self._bps_per_nat = config.subchannel_hz / math.log(2.0)

    def features(self, simulator: Any) -> tuple[Floats, Floats]:
        users, shared = self.blank_features(simulator.n_cells)
        even_bps = simulator.even_nats * self._bps_per_nat + 1e-9
        users[:, :, 0] = np.maximum(np.log(even_bps / _RATE_UNIT_BPS), -3.5)
        if self._has_memory:
            users[:, :, 1] = np.minimum(simulator.population.average_bps / even_bps, 4.0) - 1.0
        shared[:, 0] = simulator.primary.even_price[:, 0]
        return users, shared

    def nearest(
        self, problem: CognitiveProblem, allocation: CognitiveAllocation, history: History
    ) -> Floats:
        """A user's water level is its weight at the end, if even powers show the limits' prices."""
        gain, even_w = problem.snr_per_watt, even_powers_w(problem)
        snr = gain * even_w
        even = np.log1p(0.5 * (snr.mean(axis=1) + snr.max(axis=1))) * gain.shape[1] / len(gain)
        rate_bps = user_rates_bps(gain, allocation.owner, allocation.power_w, problem.subchannel_hz)
        average_bps = history.carried_bps + history.weight * rate_bps
        own_gain = owned_gains(gain, allocation.owner)
        wet = own_gain * allocation.power_w > 0
        owner, level = allocation.owner[wet], allocation.power_w[wet] + 1.0 / own_gain[wet]
        counts = np.bincount(owner, minlength=len(gain))
        served = counts > 0
        log_level = np.bincount(owner, np.log(level / even_w[wet]), len(gain))[served]
        fallen = average_bps[served] / self._bps_per_nat / even[served]
        log_weight = log_level / counts[served] + fallen - np.log(history.weight[served])
        action = np.full(len(self.action_layout), -1.0)
        if served.any():
            nepers = WEIGHT_NEPERS * math.exp(CONTRAST_NEPERS)
            action[history.users[served]] = (log_weight - np.median(log_weight)) / nepers
            action[-3:] = 1.0, 0.0, 1.0 - CAP_BPS / average_bps.max()
        return action.clip(-1.0, 1.0)
