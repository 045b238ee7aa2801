"""A baseline reads the environment's own observations, and its actions must arrive unchanged."""

import warnings
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import VectorActionWrapper, VectorObservationWrapper
from numpy.typing import ArrayLike, NDArray

from qoe_gym.baselines.policy import ConstantPolicy, Policy, RandomPolicy
from qoe_gym.evaluation.copies import CopyError
from qoe_gym.evaluation.layers import (
    is_vec_normalize,
    layers_of,
    matters,
    names_of,
    remote_wrappers,
)
from qoe_gym.evaluation.rehearsal import SPARE_SEED, Stage
from qoe_gym.evaluation.wrapping import repeating
from qoe_gym.kernels.arrays import Floats32
from qoe_gym.simulation.simulator import Simulator

_PROBE_STEPS = 6
_CHANGING = (
    gymnasium.ObservationWrapper, gymnasium.ActionWrapper, VectorObservationWrapper,
    VectorActionWrapper,
)  # fmt: skip


def suited_to(env: Any, name: str, baseline: Policy, env_id: str, simulator: Simulator) -> Policy:
    """`baseline` for `env`: as it is, reading through a `VecNormalize`, or refused."""
    layers, core = layers_of(env)
    reads = not isinstance(baseline, ConstantPolicy | RandomPolicy)
    wrappers = list(filter(matters, layers))
    normaliser = wrappers.pop(0) if wrappers and is_vec_normalize(wrappers[0]) else None
    single = [layer for layer in wrappers if isinstance(layer, gymnasium.Wrapper)]
    unseen = [layer for layer in wrappers if layer not in single]
    changing = remote_wrappers(core)
    try:
        if single and not _pass_through(layers, core, env_id, reads):
            changing.append(names_of(single))
    except CopyError:
        unseen += single
    changing += [type(layer).__name__ for layer in unseen if _plainly_changes(layer, simulator)]
    if changing:
        raise ValueError(
            f"baseline {name!r} needs the environment's own observations and actions, but it is "
            f"wrapped in {', '.join(changing)}. Make and run it on an environment without that; "
            "compare does so, and plays a model through its wrappers with baselines.wrapped"
        )
    if unseen:
        message = f"baseline {name!r} is right only if {names_of(unseen)} changes no observation"
        warnings.warn(f"{message} and no action", stacklevel=3)
    return BehindVecNormalize(baseline, normaliser, simulator) if normaliser and reads else baseline


class BehindVecNormalize(Policy):
    """Acts on the originals of the latest observations. Scaling clips, so it cannot be undone."""

    def __init__(self, baseline: Policy, normaliser: Any, simulator: Simulator) -> None:
        super().__init__(simulator)
        self.baseline, self._normaliser = baseline, normaliser

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[NDArray[Any], Any]:
        original = self._original(np.asarray(observation, np.float32))
        return self.baseline.predict(original, state, episode_start, deterministic)

    def act(self, observations: Floats32) -> ArrayLike:
        return self.baseline.act(self._original(observations))

    def _original(self, given: Floats32) -> Floats32:
        latest = vars(self._normaliser).get("old_obs")
        for shown in () if latest is None else (self._normaliser.normalize_obs(latest), latest):
            if np.array_equal(shown, given):
                return self._normaliser.get_original_obs()
            if given.shape[-1:] == shown.shape[1:]:
                matches = (given[..., None, :] == shown).all(axis=-1)
                if matches.any(axis=-1).all():
                    return self._normaliser.get_original_obs()[matches.argmax(axis=-1)]
        raise ValueError(
            "this baseline was made on a VecNormalize, and can read only the latest observations "
            "of that environment. For others, make it on an environment that is not wrapped"
        )


def _pass_through(layers: list[Any], core: Any, env_id: str, reads: bool) -> bool:
    """Whether copies of the wrappers hand on a few steps' observations and actions as they are."""
    single = [layer for layer in layers if isinstance(layer, gymnasium.Wrapper)]
    stage = Stage(env_id, dict(core.config), repeating(single, core))
    space, sent, intact = stage.core.action_space, [], []
    if stage.action_space.shape != space.shape:
        return False

    def decide(observation: Any, starting: bool) -> Any:
        own = stage.core.simulator.observe()[0]
        intact.append(np.array_equal(observation, own) or not reads)
        sent.append((len(stage.core.moves), space.sample()))
        return sent[-1][1]

    try:
        stage.play(SPARE_SEED, decide, _PROBE_STEPS)
    except (LookupError, TypeError, ValueError, AssertionError):  # They expect other actions.
        return False
    arrived = [action for _, action in stage.core.moves]
    return all(intact) and all(
        step < len(arrived) and np.allclose(arrived[step], action, atol=1e-6)
        for step, action in sent
    )


def _plainly_changes(layer: Any, simulator: Simulator) -> bool:
    if isinstance(layer, _CHANGING) or is_vec_normalize(layer):
        return True
    prefix = "single_" if isinstance(layer, gymnasium.vector.VectorEnv) else ""
    return any(
        getattr(layer, prefix + name) != getattr(simulator, name)
        for name in ("observation_space", "action_space")
    )
