"""What Gymnasium's users and tools expect of any environment, for all of our adapters."""

from collections.abc import Mapping, Sequence
from typing import Any

from gymnasium import Env
from gymnasium.vector import VectorEnv

from qoe_gym.core.arrays import Ints
from qoe_gym.core.names import unknown_name
from qoe_gym.core.simulator import Simulator
from qoe_gym.envs.registry import Entry

_ASSIGNED = -1  # Gymnasium's `np_random_seed` once a user has assigned `np_random`
_TOOLS_RESET_OPTIONS = {"minari_autoseed"}  # Minari reads this, and passes it on.


class UnknownOptionError(ValueError, TypeError):
    """Also Python's error for an unknown keyword: TorchRL offers `frameskip` and looks for that."""


def build_simulator(entry: Entry, options: Mapping[str, Any], n_cells: int = 1) -> Simulator:
    """The simulator of an environment that a user holds."""
    known = entry.simulator_class.config_class.model_fields
    for name in options:
        if name not in known:
            advice = unknown_name("option", name, known)
            raise UnknownOptionError(f"unexpected keyword argument {name!r}: {advice}")
    simulator = entry.build(options, n_cells)
    for function in simulator.cell_functions.values():
        function.last_across_episodes()
    return simulator


def refuse_reset_options(options: Mapping[str, Any] | None) -> None:
    for name in options or ():
        if name not in _TOOLS_RESET_OPTIONS:
            raise ValueError(f"reset() has no option {name!r}; give options to gymnasium.make")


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
