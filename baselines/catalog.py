"""What a system offers. Each `baselines/<system>/catalog.py` defines one `CATALOG`."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from qoe_gym.baselines import stored
from qoe_gym.baselines.bounds.future import future_bounds
from qoe_gym.baselines.constants import Constant, split_constants
from qoe_gym.baselines.own_policy import OwnPolicy
from qoe_gym.baselines.policy import ConstantPolicy, Policy, RandomPolicy, SlotPolicy
from qoe_gym.envs import registry
from qoe_gym.envs.registry import Entry, OwnBaseline, OwnEntry
from qoe_gym.kernels.arrays import Floats
from qoe_gym.options.config import Config
from qoe_gym.options.names import unknown_name
from qoe_gym.simulation.codec import History

Solver = Callable[..., Any]
TUNED_SUFFIX = "-tuned"


@dataclass(frozen=True)
class Baseline:
    """`build(simulator, seed, **constants)` makes the policy, under the options in `needs`.

    `check(**constants)` raises a `ValueError` for values that are valid alone but not together.
    """

    build: Callable[..., Policy]
    summary: str
    from_paper: bool = False
    needs: Mapping[str, Any] = field(default_factory=dict)
    constants: Mapping[str, Constant] = field(default_factory=dict)
    check: Callable[..., object] | None = None
    # The constants that are set already, and that `build(simulator, seed)` therefore uses.
    values: Mapping[str, Any] = field(default_factory=dict)
    # A user registered it. It may keep a state, so it plays one episode after another.
    is_own: bool = False
    # The function of one slot's problem that it runs, if it is one.
    algorithm: Solver | None = None

    def with_constants(self, given: Mapping[str, Any]) -> "Baseline":
        """The same baseline with `given` in place of its present values."""
        values = {name: constant.default for name, constant in self.constants.items()}
        for name, value in {**self.values, **given}.items():
            if not self.constants:
                raise ValueError(f"it has no constants, so {name!r} cannot be set")
            if name not in self.constants:
                raise unknown_name("constant", name, self.constants)
            values[name] = self.constants[name].checked(name, value)
        if self.check and (given or self.values):
            self.check(**values)
        return replace(self, build=partial(self.build, **values), values=values) if values else self


@dataclass(frozen=True)
class Catalog:
    problem_class: type
    # For `baselines.solve`. A `Baseline` given here is replaced by its algorithm.
    solvers: Mapping[str, Any]
    upper_bound: Callable[[Any], float]
    # The baselines of an id under a configuration, besides those that `baselines_of` adds.
    baselines: Callable[[Entry, Any], Mapping[str, Baseline]]
    # Bounds on the scores of the episodes of the seeds, or None. None here: `slot_bounds`.
    episode_bounds: Callable[[Entry, Any, Sequence[int]], Floats | None] | None = None
    # From an id and its simulator, the `Family` that `python -m qoe_gym.baselines.blind` searches.
    blind: Callable[[Entry, Any], Any] | None = None
    # From a simulator and a seed, a bound on an episode whose slots are tied together.
    tied_bound: Callable[[Any, int], float] | None = None

    def __post_init__(self) -> None:
        solvers = {name: getattr(one, "algorithm", one) for name, one in self.solvers.items()}
        vars(self).update(solvers=solvers)


def catalog_of(system: str) -> Catalog:
    if not system:  # a user's
        return Catalog(object, {}, lambda problem: np.inf, lambda entry, config: {})
    return import_module(f"qoe_gym.baselines.{system}.catalog").CATALOG


def scheduler_baseline(
    scheduler: Callable[..., Any],
    summary: str,
    from_paper: bool = False,
    constants: Mapping[str, Constant] | None = None,
) -> Baseline:
    """A baseline in direct mode, from `scheduler(problem, history, **constants) -> allocation`."""
    build, needs = partial(_slot_policy, scheduler), {"action_mode": "direct"}
    return Baseline(build, summary, from_paper, needs, constants or {}, algorithm=scheduler)


def solver_baseline(
    solver: Solver,
    summary: str,
    from_paper: bool = False,
    constants: Mapping[str, Constant] | None = None,
) -> Baseline:
    """A baseline in direct mode that runs `solver(problem, **constants)` slot by slot."""
    baseline = scheduler_baseline(partial(_without_history, solver), summary, from_paper, constants)
    return replace(baseline, algorithm=solver)


def _slot_policy(
    scheduler: Callable[..., Any], simulator: Any, seed: int, **constants: Any
) -> Policy:
    return SlotPolicy(simulator, partial(scheduler, **constants))


def _without_history(solver: Solver, problem: Any, history: History, **constants: Any) -> Any:
    return solver(problem, **constants)


def baselines_of(entry: Entry, config: Config) -> dict[str, Baseline]:
    """The catalog's baselines, each followed by its tuned form, users' and every id's."""
    catalog = catalog_of(entry.system)
    tuned = stored.read(stored.tuned_file(entry.root)).get("baselines", {})
    known = {}
    for name, baseline in catalog.baselines(entry, config).items():
        known[name] = baseline.with_constants({})
        if name in tuned:
            with suppress(ValueError):  # Constants tuned on the defaults may not suit `config`.
                known[name + TUNED_SUFFIX] = replace(
                    baseline.with_constants(tuned[name]["constants"]),
                    summary=f"{name} with constants tuned on validation seeds",
                    from_paper=False,
                )
    if catalog.blind and (blind := stored.read(stored.blind_file(entry.root))):
        known["blind"] = Baseline(
            partial(_blind_policy, partial(catalog.blind, entry), blind["parameters"]),
            "the best policy found that reads only the clock and a user's place in the list",
            needs=blind["needs"],
        )
    for ancestor in entry.lineage:
        for name, own in registry.own_baselines.get(ancestor.env_id, {}).items():
            known[name] = _own_baseline(name, own, entry).with_constants({})
    return {
        **known,
        "constant": Baseline(
            ConstantPolicy, "the compact action 0", needs={"action_mode": "compact"}
        ),
        "random": Baseline(RandomPolicy, "uniformly random actions"),
    }


def _blind_policy(
    make_family: Callable[[Any], Any], parameters: Any, simulator: Any, seed: int = 0
) -> Policy:
    return make_family(simulator).member(simulator, parameters)


def _own_baseline(name: str, own: OwnBaseline, entry: Entry) -> Baseline:
    if isinstance(own.factory, Baseline):  # from_solver's
        build, needs = own.factory.build, {**own.factory.needs, **own.needs}
    else:
        build, needs = partial(OwnPolicy, name, own.factory, entry), dict(own.needs)
    return Baseline(build, own.summary, needs=needs, constants=own.constants, is_own=True)


def find_baseline(
    text: str, entry: Entry, config: Config, constants: Mapping[str, Any] | None = None
) -> Baseline:
    """The baseline of a name, or of `name(constant=value,...)`, with further `constants` set."""
    name, values = split_constants(text)
    known = baselines_of(entry, config)
    if name not in known:
        untuned = str(name).removesuffix(TUNED_SUFFIX)
        if untuned in known:
            raise ValueError(
                f"{entry.name} has no tuned constants for {untuned!r} with these options"
            )
        if entry.env_id in registry.undelivered:
            raise ValueError(registry.undelivered[entry.env_id])
        raise unknown_name(f"{entry.name} baseline", name, known)
    if twice := values.keys() & (constants or {}).keys():
        raise ValueError(f"{text!r} sets {min(twice)} already")
    try:
        return known[name].with_constants({**values, **(constants or {})})
    except ValueError as error:
        raise ValueError(f"baseline {name!r}: {error}") from None


def episode_bounds(entry: Entry, options: Mapping[str, Any], seeds: Sequence[int]) -> Floats | None:
    """For each seed, a number that no policy's score exceeds; None where we can prove none."""
    config = entry.config(options)
    if config.reward is not None:
        return None
    if isinstance(entry, OwnEntry) and (entry.bound or entry.own_simulator):
        # The base's proof need not hold for another simulator.
        return None if entry.bound is None else _step_bounds(entry, config, seeds, entry.bound)
    return (catalog_of(entry.system).episode_bounds or slot_bounds)(entry, config, seeds)


def slot_bounds(entry: Entry, config: Any, seeds: Sequence[int]) -> Floats | None:
    """The mean of the slots' bounds, or the system's bound for slots that are tied together."""
    catalog = catalog_of(entry.system)
    if catalog.tied_bound and _ties_steps(config):
        return future_bounds(catalog.tied_bound, entry, config, seeds)
    return _step_bounds(entry, config, seeds, catalog.upper_bound)


def _ties_steps(config: Any) -> bool:
    """With memory or late reports, the optimum of the problem that a step shows bounds nothing."""
    return getattr(config, "has_memory", False) or getattr(config, "report_delay_s", 0) > 0


def _step_bounds(
    entry: Entry, config: Any, seeds: Sequence[int], upper_bound: Callable[[Any], float]
) -> Floats | None:
    """Each step's bound, scored as an episode."""
    if _ties_steps(config):
        return None
    simulator = entry.simulator_class(config, len(seeds))
    simulator.reset(seeds=seeds)
    idle = np.zeros((len(seeds), *(simulator.action_space.shape or ())))
    totals, n_steps = np.zeros((2, len(seeds)))
    running = np.ones(len(seeds), np.bool_)
    while running.any():
        cells = np.flatnonzero(running).tolist()
        totals[cells] += [upper_bound(simulator.problem(cell)) for cell in cells]
        n_steps += running
        step = simulator.step(idle)
        running &= ~(step.terminated | step.truncated)
    return totals if simulator.episode_score == "sum" else totals / n_steps
