"""Discrete actions: one step gives one resource block or subchannel to one user."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from qoe_gym.cognitive.simulator import CognitiveSimulator
from qoe_gym.kernels.arrays import Bools, Floats32
from qoe_gym.lte.simulator import LTESimulator
from qoe_gym.ofdm.simulator import OFDMSimulator
from qoe_gym.simulation.direct import encode_owners, encode_powers
from qoe_gym.simulation.layout import OBSERVATION_LIMIT, Layout
from qoe_gym.wrappers.open_slots import CognitiveSlot, LTESlot, OFDMSlot, OpenSlot

_SLOTS: dict[type, type[OpenSlot]] = {
    OFDMSimulator: OFDMSlot,
    CognitiveSimulator: CognitiveSlot,
    LTESimulator: LTESlot,
}


class BlockByBlock(
    gymnasium.Wrapper[Floats32, Any, Floats32, Any], gymnasium.utils.RecordConstructorArgs
):
    """The action is the user who gets the next block. After the last, `env` takes one step.

    Power is even, or for cognitive radio as even as the interference limits allow. A block given
    to a user who is away stays unused. With `shaped_reward`, each block is paid for what it adds
    to an estimate of the slot's score; without, the last block gets the environment's reward.
    """

    action_mode = "direct"  # `compare` reads it.

    def __init__(self, env: gymnasium.Env[Any, Any], shaped_reward: bool = True) -> None:
        if not isinstance(shaped_reward, bool):
            raise ValueError(f"shaped_reward must be True or False, got {shaped_reward!r}")
        self._slot_class = _slot_class_of(env)
        gymnasium.utils.RecordConstructorArgs.__init__(self, shaped_reward=shaped_reward)
        gymnasium.Wrapper.__init__(self, env)
        config = self._simulator.config
        self.shaped_reward, self._has_memory = shaped_reward, config.has_memory
        names = ["rate", "gain", *self._slot_class.own_features]
        names += ["active", "newness"] if self._has_memory else []
        self.layout = Layout(config.n_users, names, ["blocks_left"])
        self.observation_space = spaces.Box(
            -OBSERVATION_LIMIT, OBSERVATION_LIMIT, (len(self.layout),), np.float32
        )
        self.action_space = spaces.Discrete(config.n_users)
        self._slot: OpenSlot | None = None

    def action_masks(self) -> Bools:
        """For each user, whether it is present. sb3-contrib's `MaskablePPO` looks for this."""
        if self._slot is None:
            raise ResetNeeded("call reset() before action_masks()")
        return self._place >= 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats32, dict[str, Any]]:
        _, info = self.env.reset(seed=seed, options=options)
        slot = self._open_slot()
        self._first_outlook = slot.outlook
        return self._observe(slot), self._with_mask(info)

    def step(self, action: Any) -> tuple[Floats32, float, bool, bool, dict[str, Any]]:
        if (slot := self._slot) is None:
            raise ResetNeeded("call reset() before step()")
        user, before = self._checked(action), slot.outlook
        self._owner[slot.n_given] = user
        if slot.n_left > 1:
            slot.give(self._place[user])
            reward = self._reward(slot, slot.outlook - before, 0.0)
            return self._observe(slot), reward, False, False, self._with_mask({})
        _, own, terminated, truncated, info = self.env.step(self._direct_action(slot))
        slot.close(self._place[user], float(info.get("score", own)))
        reward = self._reward(slot, slot.outlook - before, float(own))
        observation = self._observe(self._open_slot())
        return observation, reward, terminated, truncated, self._with_mask(info)

    def _reward(self, slot: OpenSlot, gain: float, unshaped: float) -> float:
        config = self._simulator.config
        # The outlook is of the paper's objective, which a user's own reward replaces.
        if not self.shaped_reward or config.reward is not None:
            return unshaped
        # Averages hand a slot its outlook. Unless that is paid for, it pays to starve users.
        inherited = slot.inherited(self._first_outlook) if config.average_window_steps > 1 else 0.0
        return float(slot.reward_scale * gain + inherited)

    @property
    def _simulator(self) -> Any:
        """A reset with options replaces it."""
        return self.env.unwrapped.simulator  # type: ignore[attr-defined]

    def _open_slot(self) -> OpenSlot:
        self._slot = slot = self._slot_class(self._simulator)
        self._owner = np.zeros(slot.n_blocks, np.int64)
        self._place = np.full(self.layout.n_users, -1)
        self._place[slot.users] = np.arange(len(slot.users))
        return slot

    def _checked(self, action: Any) -> int:
        given, n_users = np.asarray(action), self.layout.n_users
        if given.shape or given.dtype.kind not in "iuf" or given.item() not in range(n_users):
            raise ValueError(
                f"an action must be one user, a whole number from 0 to {n_users - 1}; "
                f"got {action!r}"
            )
        return int(given)

    def _direct_action(self, slot: OpenSlot) -> Floats32:
        n_users = self.layout.n_users
        parts = [encode_owners(self._owner, np.arange(n_users), n_users)]
        if slot.power_w is not None:
            parts.append(encode_powers(slot.power_w, self._owner, slot.problem.power_w))
        return np.clip(np.concatenate(parts), -1.0, 1.0).astype(np.float32)

    def _observe(self, slot: OpenSlot) -> Floats32:
        block = slot.n_given
        columns = [slot.over_best[:, block], slot.over_mean[:, block] - 1.0, *slot.features]
        if self._has_memory:
            columns += [np.ones(len(slot.users)), slot.weight]
        observation = np.zeros(len(self.layout), np.float32)
        blocks, shared = self.layout.split(observation)
        blocks[slot.users] = np.minimum(columns, OBSERVATION_LIMIT).T
        shared[0] = slot.n_left / slot.n_blocks
        return np.maximum(observation, -OBSERVATION_LIMIT)

    def _with_mask(self, info: dict[str, Any]) -> dict[str, Any]:
        return {**info, "action_mask": self.action_masks().astype(np.int8)}


def _slot_class_of(env: Any) -> type[OpenSlot]:
    simulator = getattr(getattr(env, "unwrapped", None), "simulator", None)
    known = [slot for kind, slot in _SLOTS.items() if isinstance(simulator, kind)]
    if not isinstance(env, gymnasium.Env) or simulator is None or not known:
        name = getattr(getattr(env, "spec", None), "id", None) or type(env).__name__
        raise ValueError(
            "BlockByBlock wraps one OFDM, CognitiveRadio or MultiServiceLTE environment from "
            f"gymnasium.make, not {name if isinstance(env, gymnasium.Env) else type(env).__name__}"
        )
    if simulator.config.action_mode != "direct":
        raise ValueError("BlockByBlock needs an environment with action_mode='direct'")
    if env.action_space != simulator.action_space:
        raise ValueError(
            "BlockByBlock needs the environment's own actions; put other wrappers of actions "
            "around it"
        )
    return known[0]
