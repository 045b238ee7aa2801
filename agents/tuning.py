"""An agent's hyperparameters as a problem for `baselines.tuning.study.search`."""

import inspect
import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import stable_baselines3

from qoe_gym.agents import fine_tuning, training
from qoe_gym.agents.agent import read
from qoe_gym.agents.recipe import Recipe
from qoe_gym.baselines.catalog import find_baseline
from qoe_gym.baselines.tuning.scores import validation_seeds
from qoe_gym.baselines.tuning.space import Range, Space, extremes
from qoe_gym.baselines.tuning.study import Problem, Values
from qoe_gym.envs.registry import Entry
from qoe_gym.evaluation.digests import digest, setting_digest
from qoe_gym.evaluation.players import player_of
from qoe_gym.evaluation.rollout import roll_out
from qoe_gym.options.config_files import merge

TRIALS = 24
_ENTROPY = (0.0, 1e-4, 1e-3, 1e-2)
_OFF_POLICY: Space = {
    "algorithm.batch_size": (64, 128, 256),
    "algorithm.tau": Range(0.002, 0.05, True),
}
_SPACES: dict[str, Space] = {
    "ppo": {
        "algorithm.n_epochs": Range(1, 8, is_whole=True),
        "algorithm.clip_range": Range(0.1, 0.4),
        "algorithm.ent_coef": _ENTROPY,
    },
    "a2c": {"algorithm.ent_coef": _ENTROPY},
    "sac": _OFF_POLICY,
    "td3": {**_OFF_POLICY, "action_noise": Range(0.02, 0.5, True)},
    "dqn": {
        "algorithm.batch_size": (64, 128, 256),
        "algorithm.exploration_fraction": Range(0.05, 0.6),
        "algorithm.target_update_interval": (250, 1000, 4000),
    },
}
# A trial is scored once, at its end, on episodes of the search's choosing.
_UNWATCHED = {"validations": 1, "validation_episodes": 1, "references": []}
_NOT_SEARCHED = ("seed", "algo", "network", "init", "imitate", *_UNWATCHED)


def problem_of(
    entry: Entry,
    options: Mapping[str, Any],
    recipe: Recipe,
    given: Mapping[str, Any],
    episodes: int,
    space: Space,
    device: str,
) -> Problem:
    """`options` and `recipe` are `training.prepare`'s. What is `given` stays out of the search."""
    for key in space:
        if key in _NOT_SEARCHED or _at(given, key) is not None:
            raise ValueError(f"{key} is fixed, so it cannot be searched")
    # Each value that the user lists is tried out now.
    space = {key: _typed(one, _default(recipe, key)) for key, one in space.items()}
    for extreme in extremes(space):
        training.prepare(entry.env_id, options, with_values(recipe, extreme).model_dump())
    usual = _usual_space(recipe, is_continuous=bool(entry.build(options).action_space.shape))
    space = space or {key: one for key, one in usual.items() if _at(given, key) is None}
    if not space:
        raise ValueError("every hyperparameter is fixed; name some to tune with --search")
    validation_seeds(episodes, is_final=False)  # Refuses an impossible count now.
    start = fine_tuning.read_start(recipe.init, entry).weights if recipe.init else None
    teacher = recipe.imitate and find_baseline(recipe.imitate, entry, entry.config(options))
    content = setting_digest(entry, options), recipe.model_dump(), start, teacher, episodes, device
    return Problem(
        space,
        {key: value for key in space if (value := _default(recipe, key)) is not None},
        partial(with_values, recipe),
        partial(_score, entry, options, recipe, episodes, device),
        digest("the training", *content, stable_baselines3.__version__),
    )


def with_values(recipe: Recipe, values: Values) -> Recipe:
    settings = recipe.model_dump()
    for key, value in values.items():
        nested = reduce(lambda inner, name: {name: inner}, reversed(key.split(".")), value)
        settings = merge(settings, nested)
    return Recipe.from_options(settings)


def _usual_space(recipe: Recipe, is_continuous: bool) -> Space:
    rate, is_on_policy = recipe.learning_rate, recipe.algo in ("ppo", "a2c")
    rates = Range(float(f"{rate / 10:.3g}"), float(f"{rate * 4:.3g}"), True)
    space = {"learning_rate": rates, **_SPACES[recipe.algo]}
    if gamma := _default(recipe, "algorithm.gamma"):  # At 0, an action has no future.
        # From a quarter of the horizon to four times it.
        low, high = max(1 - 4 * (1 - gamma), 0.0), 1 - (1 - gamma) / 4
        space["algorithm.gamma"] = Range(round(low, 6), round(high, 6))
        if is_on_policy:
            space["algorithm.gae_lambda"] = Range(0.4, 1.0)
    if is_on_policy and is_continuous and not recipe.init:
        space[f"{recipe.network}.log_std_init"] = Range(-3.0, 0.0)
    return space


def _at(settings: Any, key: str) -> Any:
    for name in key.split("."):
        settings = settings.get(name) if isinstance(settings, Mapping) else None
    return settings


def _default(recipe: Recipe, key: str) -> Any:
    """The recipe's value, or else SB3's; None if that is not known."""
    value, (table, _, name) = _at(recipe.model_dump(), key), key.partition(".")
    if value is None and table == "algorithm":
        parameters = inspect.signature(getattr(stable_baselines3, recipe.algo.upper())).parameters
        value = parameters[name].default if name in parameters else None
    return value


def _typed(searched: Any, default: Any) -> Any:
    """`algorithm.gamma=0..1` is not a choice of two whole numbers."""
    is_real = isinstance(searched, Range) and isinstance(default, float)
    return replace(searched, is_whole=False) if is_real else searched


def _score(
    entry: Entry,
    options: Mapping[str, Any],
    recipe: Recipe,
    episodes: int,
    device: str,
    values: Values,
    is_final: bool,
) -> float:
    """The final has another training seed too, so that a lucky run does not win it."""
    settings = with_values(recipe, values).model_dump() | _UNWATCHED
    settings["seed"] = recipe.seed ^ is_final
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        training.start(entry.env_id, options, settings, Path(folder), device)
        player = player_of(read(folder), entry, options)
    seeds = validation_seeds(episodes, is_final)
    return float(roll_out(entry, player, seeds, timed=False).scores.mean())
