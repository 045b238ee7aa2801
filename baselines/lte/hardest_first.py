"""`hardest-first`: a hand-written rule on the compact observation."""

import numpy as np
from numpy.typing import ArrayLike

from qoe_gym.baselines.policy import Policy
from qoe_gym.core.arrays import Floats32
from qoe_gym.core.simulator import Simulator
from qoe_gym.lte.codec import ADMIT


class HardestFirstPolicy(Policy):
    """Admit each plan's cheapest users while their blocks fit, and let the weakest pick first."""

    def __init__(self, simulator: Simulator, seed: int = 0) -> None:
        super().__init__(simulator)
        self._layout = simulator.layout

    def act(self, observations: Floats32) -> ArrayLike:
        users, _ = self._layout.split(observations)
        feature = dict(zip(self._layout.user_features, np.moveaxis(users, -1, 0), strict=True))
        # A load of 0 is a full band.
        fits_now, fits_later = feature["load_now"] <= 1e-6, feature["load_steady"] <= 1e-6
        admitted = (feature["quota_margin"] > 0) & (fits_now | fits_later)
        request = np.where(admitted, ADMIT, -ADMIT)
        # Who cannot be satisfied now goes last, and builds up its average from what is left.
        priority = np.where(fits_now, 0.2 - 0.6 * np.tanh(feature["mean_snr"]), -0.9)
        return np.stack([request, priority], axis=-1).reshape(len(observations), -1)
