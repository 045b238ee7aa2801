"""The baselines as direct actions, which the compiled scheduler carries out in every slot."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qoe_gym.baselines.policy import Policy
from qoe_gym.kernels.arrays import Floats, Floats32, Ints
from qoe_gym.nr.actions import (
    MAX_WMMSE_ROUNDS,
    USER_NEPERS,
    WEIGHT_NEPERS,
    encode_power,
    encode_rule,
)
from qoe_gym.nr.features import FIRST_SERVICE, rate_feature
from qoe_gym.nr.simulator import NRCellSimulator, NRSlicingSimulator
from qoe_gym.nr.sites import N_SECTORS
from qoe_gym.nr.state import N_SERVICES, N_SUBBANDS, SERVICES


def sectors_of(simulator: NRCellSimulator) -> Ints:
    """Of the cells with users. No two cells of one sector touch, so each sector has a sub-band."""
    return simulator.terrain.cell.ravel().argsort()[: simulator.config.n_simulated] % N_SECTORS


def reuse_powers(sectors: Ints, own_power: float) -> Floats:
    """`[cell, sub-band]`. `own_power` is 1 for full reuse, 3 for reuse 3, and soft between."""
    is_own = sectors[:, None] == np.arange(N_SUBBANDS)
    return np.where(is_own, own_power, (N_SUBBANDS - own_power) / (N_SUBBANDS - 1))


class RulePolicy(Policy):
    """`by_service` holds any `<service>_weight`, which is otherwise 1, and `<service>_share`."""

    def __init__(
        self,
        simulator: NRCellSimulator,
        seed: int = 0,
        *,
        rule: int,
        fairness: float = 1.0,
        urgency: float = 1.0,
        own_power: float = 1.0,
        rounds: int = 0,
        by_queues: bool = False,
        **by_service: Any,
    ) -> None:
        super().__init__(simulator)
        self._layout, self._is_sliced = simulator.layout, isinstance(simulator, NRSlicingSimulator)
        self._nepers = np.log([by_service.get(f"{service}_weight", 1.0) for service in SERVICES])
        entries = encode_rule(rule, fairness, urgency)
        if self._is_sliced:
            shares = np.sqrt([by_service.get(f"{service}_share", 0.0) for service in SERVICES])
            slices = zip(shares, self._nepers / WEIGHT_NEPERS, strict=True)
            self._fixed = np.append([[*own, *entries] for own in slices], 1 if by_queues else -1)
        elif simulator.config.n_simulated == 1:
            self._fixed = np.array(entries)
        else:
            powers = encode_power(reuse_powers(sectors_of(simulator), own_power))
            wmmse = (rounds - 0.5) / MAX_WMMSE_ROUNDS
            self._fixed = np.append([[*entries, *power] for power in powers], wmmse)

    def act(self, observations: Floats32) -> ArrayLike:
        actions = np.tile(self._fixed, (len(observations), 1))
        if not self._is_sliced:
            nepers = self._log_weights(self._layout.split(observations)[0])
            actions = np.hstack([nepers / USER_NEPERS, actions])
        return actions.clip(-1.0, 1.0)

    def _log_weights(self, blocks: Floats32) -> Floats:
        return np.dot(blocks[..., FIRST_SERVICE : FIRST_SERVICE + N_SERVICES], self._nepers)


class TriagePolicy(RulePolicy):
    """Also reads the users' features in each step: the plain use of what only an agent sees."""

    def __init__(
        self,
        simulator: NRCellSimulator,
        seed: int = 0,
        *,
        gaming_limit: float,
        shortest_first: float,
        buffer_relief: float,
        **constants: Any,
    ) -> None:
        super().__init__(simulator, seed, **constants)
        needed_bps = simulator.config.gaming_bps / gaming_limit
        self._least_rate = rate_feature(simulator.constants[0], needed_bps)
        self._shortest_first, self._buffer_relief = shortest_first, buffer_relief

    def _log_weights(self, blocks: Floats32) -> Floats:
        seen = dict(zip(self._layout.user_features, np.moveaxis(blocks, 2, 0), strict=True))
        log_backlog = 2.0 * (seen["backlog"] - 1.0) * (seen["web"] + seen["file"])
        nepers = self._shortest_first * log_backlog + self._buffer_relief * seen["buffer"]
        is_hopeless = (seen["gaming"] > 0) & (seen["rate"] < self._least_rate)
        return np.where(is_hopeless, -USER_NEPERS, super()._log_weights(blocks) - nepers)
