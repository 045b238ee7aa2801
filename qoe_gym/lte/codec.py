"""The LTE system's observations, and the actions that stand for an allocation."""

from typing import Any

import numpy as np

from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.threads import for_cells
from qoe_gym.lte.blocks import user_rates_bps
from qoe_gym.lte.config import LTEConfig
from qoe_gym.lte.features import SHARED_FEATURES, USER_FEATURES, summarise
from qoe_gym.lte.link import TOP_RATE_BPS
from qoe_gym.lte.problem import LTEAllocation, LTEProblem
from qoe_gym.options.config import ActionMode
from qoe_gym.simulation.codec import SlotCodec
from qoe_gym.simulation.direct import encode_owners
from qoe_gym.simulation.layout import Layout, numbered

# The request that stands for "admit"; its negative stands for "give up on".
ADMIT = 0.7
# The share of the averaging window over which users are ranked.
_LOOK_AHEAD = 0.25


class LTECodec(SlotCodec):
    config: LTEConfig

    def __init__(self, config: LTEConfig, mode: ActionMode) -> None:
        n_users, n_blocks = config.n_users, config.n_blocks
        if mode == "direct":
            actions = Layout(n_users, (), numbered("owner", n_blocks))
            super().__init__(config, mode, ["plan", *numbered("rate", n_blocks)], (), actions)
        else:
            actions = Layout(n_users, ("request", "priority"))
            super().__init__(config, mode, USER_FEATURES, SHARED_FEATURES, actions)

    def features(self, simulator: Any) -> tuple[Floats, Floats]:
        config, n_cells = self.config, simulator.n_cells
        if self.mode == "direct":
            users = np.empty((n_cells, config.n_users, 1 + config.n_blocks))
            users[:, :, 0] = simulator.plan / len(config.plan_users)
            users[:, :, 1:] = simulator.rate_bps / 1e6
            return users, np.empty((n_cells, 0))
        return compact_features(simulator)

    def read_problem(self, users: Floats, shared: Floats) -> LTEProblem:
        # Rates are whole kbit/s, so rounding undoes float32's error.
        plan = np.rint(users[:, 0] * len(self.config.plan_users)).astype(np.int64)
        return self.config.problem(np.rint(users[:, 1:] * 1e3) * 1e3, plan)

    def encode(self, problem: LTEProblem, allocation: LTEAllocation, users: Ints) -> Floats:
        owner = np.asarray(allocation.owner)
        if self.mode == "direct":
            return encode_owners(owner, users, self.config.n_users)
        got_bps = user_rates_bps(problem.rate_bps, owner)
        has_window = self.config.average_window_steps > 1
        served = got_bps > 0 if has_window else got_bps >= problem.required_bps
        action = np.zeros((self.config.n_users, 2))
        action[users, 0] = np.where(served, ADMIT, -ADMIT)
        # Weak users pick first: they have the fewest good blocks.
        action[users, 1] = 0.8 - 1.6 * problem.rate_bps.mean(axis=1) / TOP_RATE_BPS
        return action.ravel()


def compact_features(simulator: Any) -> tuple[Floats, Floats]:
    config, n_cells = simulator.config, simulator.n_cells
    users = np.empty((n_cells, config.n_users, len(USER_FEATURES)))
    shared = np.empty((n_cells, len(SHARED_FEATURES)))
    for_cells(
        summarise, simulator.all_cells, config.cell_entries, simulator.rate_bps, TOP_RATE_BPS,
        simulator.channel.mean.snr, simulator.population.active, simulator.need_bps,
        simulator.required_bps, simulator.plan, simulator.quota,
        _LOOK_AHEAD * (config.average_window_steps - 1), users, shared,
    )  # fmt: skip
    return users, shared
