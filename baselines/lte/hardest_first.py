"""`hardest-first`: a plain rule on the compact observation."""

import numpy as np
from numpy.typing import ArrayLike

from qoe_gym.baselines.constants import Constant
from qoe_gym.baselines.policy import Policy
from qoe_gym.kernels.arrays import Floats32
from qoe_gym.lte.codec import ADMIT
from qoe_gym.simulation.simulator import Simulator

CONSTANTS = {
    "request": Constant(
        ADMIT, "an admitted user's request, which sets its headroom", (1e-3, 1), (0.02, 1)
    ),
    "overload": Constant(
        0.0, "users are admitted up to this load; 0 is a full band", (-10, 10), (-0.3, 0.3)
    ),
}


class HardestFirstPolicy(Policy):
    """Admit each plan's cheapest users while their blocks fit, and let the weakest pick first."""

    def __init__(self, simulator: Simulator, seed: int, request: float, overload: float) -> None:
        super().__init__(simulator)
        self._layout = simulator.layout
        self._request, self._full = request, overload + 1e-6

    def act(self, observations: Floats32) -> ArrayLike:
        users, _ = self._layout.split(observations)
        feature = dict(zip(self._layout.user_features, np.moveaxis(users, -1, 0), strict=True))
        fits_now, fits_later = (feature[load] <= self._full for load in ("load_now", "load_steady"))
        admitted = (feature["quota_margin"] > 0) & (fits_now | fits_later)
        request = np.where(admitted, self._request, -ADMIT)
        # Who cannot be satisfied now goes last, and builds up its average from what is left.
        priority = np.where(fits_now, 0.2 - 0.6 * np.tanh(feature["mean_snr"]), -0.9)
        return np.stack([request, priority], axis=-1).reshape(len(observations), -1)
