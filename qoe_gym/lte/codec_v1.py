"""The compact observation of -v1, and the action nearest to an allocation."""

from typing import Any

import numpy as np

from qoe_gym.kernels.arrays import Floats
from qoe_gym.lte.actions_v1 import SHARED_ENTRIES
from qoe_gym.lte.blocks import user_rates_bps
from qoe_gym.lte.codec import ADMIT, compact_features
from qoe_gym.lte.config import LTEConfig
from qoe_gym.lte.features import SHARED_FEATURES, USER_FEATURES
from qoe_gym.lte.problem import LTEAllocation, LTEProblem
from qoe_gym.simulation.codec import CompactCodec, History
from qoe_gym.simulation.layout import Layout


class LTECodecV1(CompactCodec):
    """Fewer of -v0's features: each further one for 30 users slows a plain network down."""

    config: LTEConfig

    def __init__(self, config: LTEConfig) -> None:
        features = ["blocks_now", "quota_margin"]
        features += ["blocks_steady", "need"] if config.has_headroom else []
        actions = Layout(config.n_users, ["rank"], SHARED_ENTRIES if config.has_headroom else ())
        super().__init__(config, features, SHARED_FEATURES, actions)
        self._columns = np.array([USER_FEATURES.index(name) for name in features])

    def features(self, simulator: Any) -> tuple[Floats, Floats]:
        users, shared = compact_features(simulator)
        return users.take(self._columns, 2), shared

    def nearest(self, problem: LTEProblem, allocation: LTEAllocation, history: History) -> Floats:
        got_bps = user_rates_bps(problem.rate_bps, np.asarray(allocation.owner))
        is_satisfied = history.carried_bps + history.weight * got_bps >= problem.required_bps
        action = np.zeros(len(self.action_layout))
        action[history.users] = np.where(is_satisfied, ADMIT, -ADMIT)
        return action
