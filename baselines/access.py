"""The public functions that reach a baseline by name."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from qoe_gym.baselines.catalog import Catalog, baselines_of, catalog_of, find_baseline
from qoe_gym.baselines.following import Following, simulators_of
from qoe_gym.baselines.policy import Policy
from qoe_gym.baselines.wrapped_envs import suited_to
from qoe_gym.envs import registry
from qoe_gym.envs.discovery import resolve
from qoe_gym.options.names import unknown_name
from qoe_gym.simulation.simulator import Simulator


def names(env_id: str, **options: Any) -> list[str]:
    """The names of the baselines that run on an id with these options, tuned forms included."""
    entry = resolve(env_id)
    return list(baselines_of(entry, entry.config(options)))


def make(name: str, env: Any, seed: int = 0, **constants: Any) -> Policy:
    """A baseline for a single, vector or SB3 environment. `seed` matters to `random` alone.

    `make("bba", env, reservoir_s=10)` and `make("bba(reservoir_s=10)", env)` set a constant.
    The policy follows `env` when a reset changes its options.
    """
    core = getattr(env, "unwrapped", env)
    try:
        simulators = simulators_of(core)
        env_id = core.env_id if hasattr(core, "simulator") else core.get_attr("env_id")[0]
    except AttributeError:
        raise ValueError(f"expected a qoe_gym environment, got {env!r}") from None
    build = partial(_build, name, env_id, seed, constants)
    ignores_options = name in ("constant", "random")
    policy = build(simulators[0]) if ignores_options else Following(core, simulators, build)
    return suited_to(env, name, policy, env_id, simulators[0])


def _build(
    name: str, env_id: str, seed: int, constants: Mapping[str, Any], simulator: Simulator
) -> Policy:
    baseline = find_baseline(name, registry.find(env_id), simulator.config, constants)
    for option, needed in baseline.needs.items():
        given = getattr(simulator.config, option)
        if given != needed:
            raise ValueError(
                f"baseline {name!r} needs {option}={needed!r}, but the environment has {given!r}"
            )
    return baseline.build(simulator, seed)


def solve(name: str, problem: Any, **solver_options: Any) -> Any:
    """A named algorithm's allocation for one problem, such as `env.unwrapped.problem()`.

    `solver_options` are the algorithm's constants. `problem.evaluate` scores the allocation.
    """
    solvers = _catalog_for(problem).solvers
    if name not in solvers:
        raise unknown_name(f"{type(problem).__name__} solver", name, solvers)
    return solvers[name](problem, **solver_options)


def upper_bound(problem: Any) -> float:
    """A number that no allocation's score for `problem` exceeds."""
    return float(_catalog_for(problem).upper_bound(problem))


def _catalog_for(problem: Any) -> Catalog:
    modules = {base.__module__ for base in type(problem).__mro__}
    for entry in registry.ENTRIES:
        if f"qoe_gym.{entry.system}.problem" in modules:
            catalog = catalog_of(entry.system)
            if isinstance(problem, catalog.problem_class):
                return catalog
    raise ValueError(
        f"expected a problem, such as env.unwrapped.problem(), got {type(problem).__name__}"
    )
