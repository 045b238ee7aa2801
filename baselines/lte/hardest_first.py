"""`hardest-first`: a hand-written rule on the compact observation."""

import numpy as np
from numpy.typing import ArrayLike

from qoe_gym.baselines.policy import Policy
from qoe_gym.core.arrays import Floats32
from qoe_gym.core.simulator import Simulator
from qoe_gym.lte.codec import ADMIT


class HardestFirstPolicy(Policy):
    """Admit each plan's cheapest users while their blocks fit, and let the hardest pick first."""

    def __init__(self, simulator: Simulator, seed: int = 0) -> None:
        super().__init__(simulator)
        self._layout = simulator.layout

    def act(self, observations: Floats32) -> ArrayLike:
        users, _ = self._layout.split(observations)
        feature = dict(zip(self._layout.user_features, np.moveaxis(users, -1, 0), strict=True))
        fits = feature["load_now"] <= 1e-6  # 0 is a full band
        request = np.where((feature["quota_margin"] > 0) & fits, ADMIT, -ADMIT)
        priority = np.tanh(feature["blocks_steady"] - 0.5 * feature["mean_snr"]) * 0.8
        return np.stack([request, priority], axis=-1).reshape(len(observations), -1)
