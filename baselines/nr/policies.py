"""The baselines as direct actions, which the compiled scheduler carries out in every slot."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qoe_gym.baselines.policy import Policy
from qoe_gym.kernels.arrays import Floats, Floats32, Ints
from qoe_gym.nr.actions import MAX_URGENCY, N_SLICINGS, encode_choice, encode_power, encode_weight
from qoe_gym.nr.features import FIRST_SERVICE
from qoe_gym.nr.rules import RULES
from qoe_gym.nr.simulator import NRCellSimulator, NRSlicingSimulator
from qoe_gym.nr.sites import N_SECTORS
from qoe_gym.nr.state import N_SERVICES, N_SUBBANDS, SERVICES, UNSLICED


def sectors_of(simulator: NRCellSimulator) -> Ints:
    """Of the cells with users. No two cells of one sector touch, so each sector has a sub-band."""
    return simulator.terrain.cell.ravel().argsort()[: simulator.config.n_simulated] % N_SECTORS


def reuse_powers(sectors: Ints, own_power: float) -> Floats:
    """`[cell, sub-band]`. `own_power` is 1 for full reuse, 3 for reuse 3, and soft between."""
    is_own = sectors[:, None] == np.arange(N_SUBBANDS)
    return np.where(is_own, own_power, (N_SUBBANDS - own_power) / (N_SUBBANDS - 1))


class RulePolicy(Policy):
    """`by_service` holds any `<service>_weight` and `<service>_share`, which are otherwise 1."""

    def __init__(
        self,
        simulator: NRCellSimulator,
        seed: int = 0,
        *,
        rule: int,
        fairness: float = 1.0,
        urgency: float = 1.0,
        own_power: float = 1.0,
        wmmse: bool = False,
        slicing: int = UNSLICED,
        **by_service: Any,
    ) -> None:
        super().__init__(simulator)
        self._layout, self._is_sliced = simulator.layout, isinstance(simulator, NRSlicingSimulator)
        self._weights, shares = (
            encode_weight([by_service.get(f"{service}_{kind}", 1.0) for service in SERVICES])
            for kind in ("weight", "share")
        )
        constants, choice = [fairness - 1.0, urgency / MAX_URGENCY], encode_choice(rule, len(RULES))
        if self._is_sliced:
            slices = zip(shares, self._weights, strict=True)
            rows = [[share, *constants, choice, weight] for share, weight in slices]
            self._fixed = np.append(rows, encode_choice(slicing, N_SLICINGS))
        elif simulator.config.n_simulated == 1:
            self._fixed = np.array([*constants, choice])
        else:
            powers = encode_power(reuse_powers(sectors_of(simulator), own_power))
            rows = [[*constants, *power, choice] for power in powers]
            self._fixed = np.append(rows, 1.0 if wmmse else -1.0)

    def act(self, observations: Floats32) -> ArrayLike:
        actions = np.tile(self._fixed, (len(observations), 1))
        if not self._is_sliced:
            blocks, _ = self._layout.split(observations)
            is_service = blocks[..., FIRST_SERVICE : FIRST_SERVICE + N_SERVICES]
            actions = np.hstack([is_service @ self._weights, actions])
        return actions.clip(-1.0, 1.0)
