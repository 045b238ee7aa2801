"""Finds the action mode and the version whose spaces are a model's, or says why none is."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from qoe_gym.envs.registry import Entry
from qoe_gym.evaluation.layers import is_from_library, matters
from qoe_gym.evaluation.rehearsal import Stage
from qoe_gym.evaluation.versions import interface_of, interfaces
from qoe_gym.evaluation.wrapping import HOW_TO_WRAP, Wrap
from qoe_gym.simulation.layout import Layout, LayoutBox

# How two spaces differ, from the least to the most.
SAME, USERS, BOUNDS, NAMES, SHAPE = range(5)
_LAYOUTS = ("layout", "action_layout")


@dataclass(frozen=True)
class Fit:
    options: Mapping[str, Any]
    stage: Stage
    difference: int


def fit(model: Any, entry: Entry, candidates: Iterable[Mapping[str, Any]], wrap: Wrap) -> Fit:
    """The first candidate whose wrapped spaces are the model's, up to the number of users."""
    fits = []
    for options, stage in _stages(entry, candidates, wrap):
        fits.append(Fit(options, stage, _difference(model, stage)))
        if fits[-1].difference == SAME and _carries_names(model):
            break
    best = min(fits, key=lambda found: found.difference)
    if best.difference > USERS:
        raise refusal(model, entry, best if best.difference < SHAPE else fits[0])
    if any(
        other.difference == best.difference and _names(other.stage) != _names(best.stage)
        for other in fits
    ):
        warnings.warn(
            f"the model's spaces fit several versions or action modes of {entry.name}, and do not "
            f"say which it was trained on; it plays {entry.name} with the options given",
            stacklevel=2,
        )
    return best


def first_stage(entry: Entry, candidates: Iterable[Mapping[str, Any]], wrap: Wrap) -> Stage:
    return next(_stages(entry, candidates, wrap))[1]


def refusal(model: Any, entry: Entry, found: Fit) -> ValueError:
    stage, mode = found.stage, found.stage.core.config.action_mode
    pairs = _pairs(model, stage)
    has = f"{entry.name} in {mode} mode" + (" behind these wrappers" if stage.layers else "")
    if found.difference == NAMES:
        side, trained, offered = next(
            (side, _features(own), _features(other))
            for side, (own, other) in _layout_pairs(model, stage).items()
            if features_of(own) != features_of(other)
        )
        return ValueError(
            f"it was made for other {side}: {trained}. {has} has {offered}. "
            "Give the id and the options that it was trained with, such as control"
        )
    trained, offered = (
        " and ".join(f"{side} {_described(pair[which])}" for side, pair in pairs.items())
        for which in (0, 1)
    )
    if stage.layers or any(
        isinstance(own, LayoutBox) > isinstance(made_for, LayoutBox)
        for made_for, own in pairs.values()
    ):
        return ValueError(
            f"its spaces show a wrapper that was not given, or other dimensions: it has "
            f"{trained}, and {has} has {offered}. {HOW_TO_WRAP}, and the options that it was "
            "trained with"
        )
    return ValueError(
        f"it was made for other dimensions: {trained}. With these options, {has} has {offered}. "
        "Give the options that it was trained with, such as n_users, and any wrappers with "
        "baselines.wrapped"
    )


def may_stand_in(layer: Any) -> bool:
    """Whether it runs a user's own code on observations, and so may do another wrapper's job."""
    if not matters(layer) or isinstance(layer, gymnasium.ActionWrapper):
        return False
    kind = type(layer)
    return kind is gymnasium.wrappers.TransformObservation or not is_from_library(kind)


def features_of(layout: Layout) -> tuple[tuple[str, ...], tuple[str, ...]]:
    return layout.user_features, layout.shared_features


def candidate_options(
    entry: Entry, options: Mapping[str, Any], mode_is_known: bool
) -> Iterator[Mapping[str, Any]]:
    """`options`, then the other action mode, then the other versions of the id."""
    first = entry.config(options).action_mode
    modes = [first] if mode_is_known else [first, "direct" if first == "compact" else "compact"]
    current = interface_of(entry, entry.name, options)
    for interface in ({}, *(other for other in interfaces(entry).values() if other != current)):
        for mode in modes:
            yield {**options, **interface, "action_mode": mode}


def _stages(
    entry: Entry, candidates: Iterable[Mapping[str, Any]], wrap: Wrap
) -> Iterator[tuple[Mapping[str, Any], Stage]]:
    """The candidates that can be built and wrapped; if there is none, the first one's error."""
    errors, n_built = [], 0
    for options in candidates:
        try:
            stage = Stage(entry.env_id, options, wrap)
        except Exception as error:  # No such mode, or the wrappers do not fit its spaces.
            errors.append(error)
        else:
            n_built += 1
            yield options, stage
    if not n_built:
        raise errors[0]


def _pairs(model: Any, stage: Stage) -> dict[str, tuple[Any, Any]]:
    return {
        "observations": (model.observation_space, stage.observation_space),
        "actions": (model.action_space, stage.action_space),
    }


def _layout_pairs(model: Any, stage: Stage) -> dict[str, tuple[Layout, Layout]]:
    """The model's layouts beside the environment's. A set network knows them behind wrappers."""
    network, pairs = getattr(model, "policy", model), {}
    for (side, (space, _)), name in zip(_pairs(model, stage).items(), _LAYOUTS, strict=True):
        layout = getattr(space, "layout", None) or getattr(network, name, None)
        if isinstance(layout, Layout):
            pairs[side] = layout, getattr(stage.core, name)
    return pairs


def _difference(model: Any, stage: Stage) -> int:
    found = {side: _compare(*pair) for side, pair in _pairs(model, stage).items()}
    for side, (trained, offered) in _layout_pairs(model, stage).items():
        made_for, space = _pairs(model, stage)[side]
        if features_of(trained) != features_of(offered):
            found[side] = max(found[side], NAMES)
        elif made_for.shape == (len(trained),) != (len(offered),) == space.shape:
            found[side] = USERS if _limits(made_for) == _limits(space) else BOUNDS
    observations, actions = found.values()
    same_size = model.observation_space.shape == stage.observation_space.shape
    if observations == BOUNDS and same_size and any(map(may_stand_in, stage.layers)):
        observations = SAME
    return max(observations, actions)


def _compare(trained: Any, offered: Any) -> int:
    if trained.shape != offered.shape:
        return SHAPE
    if isinstance(trained, spaces.Box) and isinstance(offered, spaces.Box):
        same = np.allclose(trained.low, offered.low) and np.allclose(trained.high, offered.high)
        return SAME if same else BOUNDS
    return SAME if not isinstance(trained, spaces.Space) or trained == offered else SHAPE


def _limits(space: Any) -> tuple[float, float]:
    return float(space.low.min()), float(space.high.max())


def _carries_names(model: Any) -> bool:
    return isinstance(model.observation_space, LayoutBox) and isinstance(
        model.action_space, LayoutBox | spaces.Discrete
    )


def _names(stage: Stage) -> Any:
    return features_of(stage.core.layout), features_of(stage.core.action_layout)


def _features(layout: Layout) -> str:
    names = [*layout.user_features, *layout.shared_features]
    return ", ".join(names if len(names) <= 30 else [*names[:29], "..."])


def _described(space: Any) -> str:
    if isinstance(space, spaces.Discrete):
        return f"{space.n} choices"
    if isinstance(space, spaces.Box):
        return f"{space.shape} from {space.low.min():g} to {space.high.max():g}"
    return str(space)
