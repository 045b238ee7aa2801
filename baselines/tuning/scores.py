"""What the searches for tuned constants and for `blind` share."""

import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import typer

from qoe_gym.baselines import stored
from qoe_gym.baselines.catalog import Baseline
from qoe_gym.envs.registry import Entry
from qoe_gym.evaluation.paired import seed_range
from qoe_gym.evaluation.rollout import Player, roll_out
from qoe_gym.kernels.arrays import Floats
from qoe_gym.options.extras import import_extra

_FINAL_FACTOR = 3  # times the episodes of a trial


def validation_seeds(episodes: int, is_final: bool) -> range:
    """Every trial plays the same episodes, and the final more and others."""
    seeds = seed_range(stored.FIRST_SEARCH_SEED, episodes)
    first = stored.FIRST_CONFIRMING_SEED
    return range(first, first + _FINAL_FACTOR * episodes) if is_final else seeds


def baseline_scores(
    entry: Entry, baseline: Baseline, options: Mapping[str, Any], seeds: Sequence[int]
) -> Floats:
    player = Player(baseline.build, {**options, **baseline.needs}, batched=not baseline.is_own)
    return roll_out(entry, player, seeds, timed=False).scores


def import_optimiser(name: str) -> Any:
    return import_extra(name, "tune")


def run_command(command: Callable[..., None]) -> None:
    """Run a command, with errors of one line."""
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.command()(command)
    try:
        app()
    except (ValueError, ImportError, OSError) as error:
        sys.exit(f"Error: {error}")
