"""The simulator's own scheduler and client rules, as policies that read only the observation."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qoe_gym.baselines.policy import Policy
from qoe_gym.dash import features as f
from qoe_gym.dash.actions import decode_rung, encode_rung, encode_weights
from qoe_gym.dash.cells import StreamingCells
from qoe_gym.dash.clients import CLIENTS, ClientTuning, choose_rung
from qoe_gym.dash.features import rate_from
from qoe_gym.dash.relative import FULL_CONTROL, encode_relative_rung
from qoe_gym.dash.schedulers import SCHEDULERS, SchedulerTuning, scheduler_weight
from qoe_gym.kernels.arrays import Floats, Floats32
from qoe_gym.kernels.jit import kernel

_NONE = -1


class RulePolicy(Policy):
    """A scheduler, a client rule for every viewer, or both."""

    def __init__(
        self,
        scheduler: str | None,
        client: str | None,
        simulator: StreamingCells,
        seed: int = 0,
        **constants: Any,
    ) -> None:
        super().__init__(simulator)
        self._scheduler = _NONE if scheduler is None else SCHEDULERS.index(scheduler)
        self._client = _NONE if client is None else CLIENTS.index(client)
        self._players = simulator.players
        of_scheduler = {k: constants.pop(k) for k in SchedulerTuning._fields if k in constants}
        self._tunings = SchedulerTuning(**of_scheduler), ClientTuning(**constants)
        self._shared = [FULL_CONTROL[name] for name in simulator.action_layout.shared_features]
        self._action_shape = simulator.layout.n_users, len(simulator.action_layout.user_features)
        self._is_discrete = simulator.rules.step_is_a_chunk

    def act(self, observations: Floats32) -> ArrayLike:
        actions = np.empty((len(observations), *self._action_shape))
        _act(
            np.ascontiguousarray(observations), self._scheduler, self._client, *self._tunings,
            bool(self._shared), self._players.records, self._players.size_factor, actions,
        )  # fmt: skip
        if self._is_discrete:
            n_rungs = self._players.records["n_rungs"][0]
            return [decode_rung(action, n_rungs) for action in actions.ravel()]
        shared = np.tile(self._shared, (len(actions), 1))
        return np.hstack([actions.reshape(len(actions), -1), shared])


@kernel
def _act(
    observations: Floats32,
    scheduler: int,
    client: int,
    tuning: SchedulerTuning,
    client_tuning: ClientTuning,
    is_relative: bool,
    players: np.ndarray,
    size_factor: Floats,
    actions: Floats,
) -> None:
    n_users = actions.shape[1]
    weight, encoded = np.empty(n_users), np.empty(n_users)
    for row in range(len(observations)):
        for user in range(n_users):
            block = observations[row, user * f.N_FEATURES : (user + 1) * f.N_FEATURES]
            player = players[user]
            if client != _NONE:
                rung = choose_rung(client, block, player, size_factor, client_tuning)
                actions[row, user, -1] = (
                    encode_relative_rung(rung, block, player)
                    if is_relative
                    else encode_rung(rung, player.n_rungs)
                )
            weight[user] = -1.0
            if scheduler != _NONE and block[f.ACTIVE] > 0.5:
                weight[user] = scheduler_weight(
                    scheduler, player, max(block[f.BUFFER_FILL], 0.0) * player.buffer_s,
                    rate_from(block[f.AVERAGE_RATE], player), np.float64(block[f.SENSITIVITY]),
                    block[f.PLAYING] > 0.5, tuning,
                )  # fmt: skip
        if scheduler != _NONE:
            encode_weights(weight, encoded)
            for user in range(n_users):
                actions[row, user, 0] = encoded[user]
