"""What Gymnasium's users and tools expect of any environment, for all of our adapters."""

import sys
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from gymnasium import Env
from gymnasium.vector import VectorEnv

from qoe_gym.envs.registry import Entry
from qoe_gym.kernels.arrays import Ints
from qoe_gym.options.config import Config
from qoe_gym.options.names import unknown_name
from qoe_gym.simulation.simulator import Simulator

_ASSIGNED = -1  # Gymnasium's `np_random_seed` once a user has assigned `np_random`
_GO_BETWEENS = ("qoe_gym", "gymnasium", "stable_baselines3")


class UnknownOptionError(ValueError, TypeError):
    """Also Python's error for an unknown keyword: TorchRL offers `frameskip` and looks for that."""


def checked_config(entry: Entry, options: Mapping[str, Any]) -> Config:
    known = entry.simulator_class.config_class.model_fields
    for name in options:
        if name not in known:
            advice = unknown_name("option", name, known)
            raise UnknownOptionError(f"unexpected keyword argument {name!r}: {advice}")
    return entry.config(options)


def warn_of_unused_options(entry: Entry, options: Mapping[str, Any]) -> None:
    """An option at the id's default, or at the one that turns its effect off, is no mistake."""
    config, defaults = entry.config(options), entry.config({})
    for name, reason in config.unused_options().items():
        usual = getattr(defaults, name), type(config).model_fields[name].default
        if getattr(config, name) not in (*usual, {}):
            warnings.warn(f"{name} has no effect {reason}", stacklevel=_depth_of_the_users_call())


def _depth_of_the_users_call() -> int:
    frame, depth = sys._getframe(1), 1
    while frame.f_back and str(frame.f_globals.get("__name__")).split(".")[0] in _GO_BETWEENS:
        frame, depth = frame.f_back, depth + 1
    return depth


def seeds_from_np_random(
    env: Env[Any, Any] | VectorEnv[Any, Any, Any],
    simulator: Simulator,
    cells: Ints,
    seeds: Sequence[int | None] | None,
) -> Sequence[int | None] | None:
    """Fill in the seeds that the caller left out, where the cell does not go on from its last.

    The first episode follows `np_random_seed`, which therefore replays it. A generator that the
    user has assigned seeds every episode.
    """
    base = env.np_random_seed
    if base is None or (simulator.started and base != _ASSIGNED):
        return seeds

    def missing(cell: int) -> int:
        return int(env.np_random.integers(2**63)) if base == _ASSIGNED else base + cell

    given = [None] * len(cells) if seeds is None else seeds
    pairs = zip(cells.tolist(), given, strict=True)
    return [missing(cell) if seed is None else seed for cell, seed in pairs]
