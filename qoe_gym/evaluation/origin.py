"""What a model's own environment says about how it was trained."""

import warnings
from collections import Counter
from collections.abc import Mapping
from typing import Any

from qoe_gym.envs.registry import Entry
from qoe_gym.evaluation.copies import CopyError
from qoe_gym.evaluation.fitting import features_of
from qoe_gym.evaluation.layers import (
    is_from_library,
    is_sb3_env,
    is_vec_normalize,
    layers_of,
    matters,
    names_of,
    normalises,
    remote_wrappers,
)
from qoe_gym.evaluation.versions import interface_of
from qoe_gym.evaluation.wrapping import HOW_TO_WRAP, Wrap, has_statistics, in_turn, repeating


class Origin:
    """The wrappers and options of an SB3 model's environment; empty where it has none."""

    def __init__(self, model: Any) -> None:
        getters = [getattr(model, name, None) for name in ("get_env", "get_vec_normalize_env")]
        env = next((getter() for getter in getters if getter), None)
        self._layers, self._core = layers_of(env)
        self.wrappers = list(filter(matters, self._layers))
        self._remote = remote_wrappers(self._core)
        self._is_ours = hasattr(self._core, "__dict__") and "simulator" in vars(self._core)

    @property
    def has_vec_normalize(self) -> bool:
        return any(map(is_vec_normalize, self._layers))

    @property
    def statistics(self) -> list[Any]:
        return [
            layer.obs_rms for layer in self.wrappers if normalises(layer) and has_statistics(layer)
        ]

    def interface(self, entry: Entry) -> dict[str, Any]:
        """The options that give `entry` the action mode and the version that the model knows."""
        if not self._is_ours:
            return {}
        options = dict(self._core.config)
        interface = interface_of(entry, self._core.env_id, options)
        return {**interface, "action_mode": options["action_mode"]}

    def check_meaning(self, entry: Entry, env: Any, same_size: bool) -> None:
        """Refuse `env` if its entries are not those beneath the model's own wrappers."""
        if not self._is_ours:
            return
        pairs = [(self._core.layout, env.layout), (self._core.action_layout, env.action_layout)]
        if all(
            features_of(own) == features_of(other) and (len(own) == len(other) or not same_size)
            for own, other in pairs
        ):
            return
        raise ValueError(
            f"it was made for other dimensions or features: {_sizes(self._core)} of "
            f"{self._core.env_id}{_differing(dict(self._core.config), dict(env.config))}"
            + (f", behind {names_of(self.wrappers)}" if self.wrappers else "")
            + f". Here {entry.name} has {_sizes(env)}. Give the options that it was trained with"
            + (", or wrappers that suit these with baselines.wrapped" if self.wrappers else "")
        )

    def wrap(self) -> Wrap:
        """Repeats the model's own wrappers, or refuses."""
        if self._remote:
            names = ", ".join(self._remote)
            raise ValueError(f"it was trained behind {names} in other processes. {HOW_TO_WRAP}")
        if self._core is not None and not is_from_library(type(self._core)):
            name = type(self._core).__name__
            raise ValueError(
                f"it was trained on a {name}, which may change observations or actions. "
                f"{HOW_TO_WRAP}; wrap is `lambda env: env` if it changes neither"
            )
        # Rewards and time limits count too, if another wrapper shows them to the model.
        single = [layer for layer in self._layers if not is_sb3_env(layer)]
        return self._repeated(
            [layer for layer in self.wrappers if is_sb3_env(layer)]
            + (single if any(map(matters, single)) else [])
        )

    def completed(self, wrap: Wrap, given: list[Any]) -> Wrap:
        """`wrap`, which makes the layers `given`, and any of SB3's that it plainly leaves out."""
        own = Counter([*(type(layer).__name__ for layer in self.wrappers), *self._remote])
        made = Counter(type(layer).__name__ for layer in given if matters(layer))
        missing = own - made
        if not missing:
            return wrap
        message = (
            f"it was trained behind {', '.join(missing)}, which baselines.wrapped was not given"
        )
        if made - own:
            warnings.warn(f"{message}; {', '.join(made - own)} must do its job", stacklevel=2)
            return wrap
        outermost = self.wrappers[: missing.total()]
        if Counter(type(layer).__name__ for layer in outermost if is_sb3_env(layer)) != missing:
            raise ValueError(message)
        return in_turn([wrap, self._repeated(outermost)])

    def _repeated(self, layers: list[Any]) -> Wrap:
        try:
            return repeating(layers, self._core)
        except CopyError as error:
            raise ValueError(
                f"it was trained behind {names_of(self.wrappers)}, which cannot be copied "
                f"({error}). {HOW_TO_WRAP}"
            ) from None


def _sizes(env: Any) -> str:
    return f"observations ({len(env.layout)},) and actions ({len(env.action_layout)},)"


def _differing(own: Mapping[str, Any], other: Mapping[str, Any]) -> str:
    settings = [
        f"{name}={value!r}"
        for name, value in own.items()
        if isinstance(value, int | float | str | None) and other.get(name, value) != value
    ]
    return f" with {', '.join(settings)}" if settings else ""
