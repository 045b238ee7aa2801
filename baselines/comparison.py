"""Compare users' policies with the baselines and the bound, on the same channels."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from qoe_gym.baselines.catalog import (
    Baseline,
    baselines_of,
    episode_bounds,
    find_baseline,
    scheduler_baseline,
    solver_baseline,
)
from qoe_gym.baselines.wrapped_envs import BehindVecNormalize
from qoe_gym.envs import registry
from qoe_gym.envs.conventions import warn_of_unused_options
from qoe_gym.envs.discovery import resolve
from qoe_gym.evaluation.paired import evaluate, seed_range
from qoe_gym.evaluation.parallel import Workers
from qoe_gym.evaluation.players import player_of
from qoe_gym.evaluation.report import Report
from qoe_gym.evaluation.rollout import Player
from qoe_gym.options.files import with_absolute_paths
from qoe_gym.simulation.slots import SlotSimulator


def compare(
    env_id: str,
    policies: Mapping[str, Any] | Iterable[str] | None = None,
    episodes: int = 100,
    seed: int = 0,
    *,
    reference: str | None = None,
    bound: bool = True,
    jobs: int = 1,
    ray: str | None = None,
    progress: bool = True,
    **options: Any,
) -> Report:
    """Score policies on the episodes of `reset(seed=seed + i)`, each in its own action mode.

    `policies` maps labels to baselines' names, agents, SB3 models, objects with `predict`,
    functions of one observation, `wrapped(...)` or `from_solver(...)`. A list of these is one
    method, trained with several seeds. Names alone need no labels; the default is every baseline.

    The table shows differences from `reference` (by default the best policy). `jobs` processes or
    the Ray cluster at `ray` give the same scores as a serial run. `bound=False` saves the time
    that the upper bound takes. `options` are the environment's.
    """
    entry = resolve(env_id)
    seeds, workers = seed_range(seed, episodes), Workers(jobs, ray, progress)
    options = with_absolute_paths(options)
    methods = checked_methods(entry, policies, seeds, options)
    bounds = episode_bounds if bound else no_bounds
    return evaluate(entry, options, methods, seeds, bounds, workers, reference)


def checked_methods(
    entry: registry.Entry, policies: Any, seeds: range, options: Mapping[str, Any]
) -> dict[str, list[Player]]:
    """The players under each label, after every check that needs no episode."""
    n_listed = entry.build(options).n_listed_traces
    if n_listed and len(seeds) != n_listed:
        warnings.warn(
            f"{len(seeds)} episodes do not play each of the {n_listed} listed traces once; "
            f"ask for {n_listed} episodes",
            stacklevel=3,
        )
    warn_of_unused_options(entry, options)
    if policies is None:
        policies = list(baselines_of(entry, entry.config(options)))
    return {
        label: players_of(label, policy, entry, options)
        for label, policy in _labelled(policies).items()
    }


def no_bounds(entry: registry.Entry, options: Mapping[str, Any], seeds: Iterable[int]) -> None:
    return None


def from_solver(solver: Callable[..., Any], history: bool = False) -> Baseline:
    """A policy for `compare` that calls `solver(problem) -> allocation` in every slot.

    With `history`, the call is `solver(problem, history)`, which adds the users' average rates.
    """
    return (scheduler_baseline if history else solver_baseline)(solver, "a user's solver")


def players_of(
    label: str, policy: Any, entry: registry.Entry, options: Mapping[str, Any]
) -> list[Player]:
    """One player for each run of a method."""
    runs = policy if isinstance(policy, list | tuple) else [policy]
    if not runs:
        raise ValueError(f"policy {label!r} is an empty list of runs")
    return [_player(label, run, entry, options) for run in runs]


def _player(label: str, policy: Any, entry: registry.Entry, options: Mapping[str, Any]) -> Player:
    if isinstance(policy, str):
        baseline = find_baseline(policy, entry, entry.config(options))
        return Player(baseline.build, {**options, **baseline.needs}, batched=not baseline.is_own)
    if isinstance(policy, Baseline):
        if not issubclass(entry.simulator_class, SlotSimulator):
            raise ValueError(
                f"policy {label!r}: a step of {entry.name} is not one allocation problem; "
                "give a function of the observation in place of from_solver"
            )
        return Player(policy.build, {**options, **policy.needs}, batched=False)
    if isinstance(policy, BehindVecNormalize):
        policy = policy.baseline
    try:
        return player_of(policy, entry, options)
    except ValueError as error:
        raise ValueError(f"policy {label!r}: {error}") from None


def _labelled(policies: Any) -> dict[str, Any]:
    if isinstance(policies, str):
        policies = [policies]
    labels = list(policies) if isinstance(policies, Iterable) else []
    if not labels or not all(isinstance(label, str) and label for label in labels):
        raise ValueError(
            "policies must be baselines' names, or a dict with text labels such as {'mine': model}"
        )
    return dict(policies) if isinstance(policies, Mapping) else {name: name for name in labels}
