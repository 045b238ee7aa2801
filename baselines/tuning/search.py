"""A baseline's constants as a problem for `study.search`."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from qoe_gym.baselines import stored
from qoe_gym.baselines.catalog import TUNED_SUFFIX, Baseline, find_baseline
from qoe_gym.baselines.constants import split_constants, with_constants_text
from qoe_gym.baselines.tuning.scores import baseline_scores, validation_seeds
from qoe_gym.baselines.tuning.space import Range, Space, extremes
from qoe_gym.baselines.tuning.study import Problem, Values, Winner
from qoe_gym.envs.registry import Entry, OwnEntry
from qoe_gym.evaluation.digests import digest, setting_digest
from qoe_gym.options.names import unknown_name

TRIALS, EPISODES = 60, 32


def problem_of(
    entry: Entry, name: str, options: Mapping[str, Any], episodes: int, space: Space
) -> Problem:
    """An empty `space` is the declared one. Constants that `name` sets stay fixed."""
    baseline = find_baseline(name, entry, entry.config(options))
    fixed = split_constants(name)[1]
    if twice := fixed.keys() & space.keys():
        raise ValueError(f"{name!r} sets {min(twice)}, so it cannot be searched too")
    space = _checked(baseline, space) or {
        key: Range(*constant.search, constant.log, constant.is_whole)
        for key, constant in baseline.constants.items()
        if constant.search and key not in fixed
    }
    if not space:
        raise ValueError(f"baseline {name!r} has no constant to tune")
    validation_seeds(episodes, is_final=False)  # Refuses an impossible count now.
    return Problem(
        space,
        {key: baseline.values[key] for key in space},
        baseline.with_constants,
        partial(_score, entry, baseline, options, episodes),
        digest(f"baseline {name!r}", setting_digest(entry, options), baseline, episodes),
    )


def policy_text(name: str, winner: Winner) -> str:
    """As `make`, `compare` and `--policy` take it."""
    plain_name, fixed = split_constants(name)
    return with_constants_text(plain_name, {**fixed, **winner.values})


def check_storable(entry: Entry, name: str, options: Mapping[str, Any]) -> None:
    if isinstance(entry, OwnEntry) or find_baseline(name, entry, entry.config(options)).is_own:
        raise ValueError("--store is for the package's own ids and baselines")
    if (plain_name := split_constants(name)[0]).endswith(TUNED_SUFFIX):
        raise ValueError(f"to store it, tune {plain_name.removesuffix(TUNED_SUFFIX)!r} itself")


def store(entry: Entry, policy: str, winner: Winner, search: Mapping[str, Any]) -> None:
    """Make `<name>-tuned` a baseline of every version of the id."""
    name, constants = split_constants(policy)
    scores = {"score": round(winner.score, 4), "default_score": round(winner.default_score, 4)}
    path = stored.tuned_file(entry)
    known = stored.read(path).get("baselines", {})
    known[name] = {"constants": constants, **scores, **search}
    stored.write(path, {"baselines": dict(sorted(known.items()))})


def _checked(baseline: Baseline, space: Space) -> Space:
    for extreme in extremes(space):
        ((key, value),) = extreme.items()
        if key not in baseline.constants:
            raise unknown_name("constant", key, baseline.constants)
        baseline.constants[key].checked(key, value)
    return {
        key: replace(one, is_whole=baseline.constants[key].is_whole)
        if isinstance(one, Range)
        else one
        for key, one in space.items()
    }


def _score(
    entry: Entry,
    baseline: Baseline,
    options: Mapping[str, Any],
    episodes: int,
    values: Values,
    is_final: bool,
) -> float:
    seeds = validation_seeds(episodes, is_final)
    return float(baseline_scores(entry, baseline.with_constants(values), options, seeds).mean())
