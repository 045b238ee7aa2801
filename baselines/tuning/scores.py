"""What the searches for tuned constants and for `blind` share."""

import sys
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import Any

import typer

from qoe_gym.baselines.catalog import Baseline
from qoe_gym.envs.registry import Entry
from qoe_gym.evaluation.rollout import Player, roll_out
from qoe_gym.kernels.arrays import Floats


def baseline_scores(
    entry: Entry, baseline: Baseline, options: Mapping[str, Any], seeds: Sequence[int]
) -> Floats:
    player = Player(baseline.build, {**options, **baseline.needs}, batched=True)
    return roll_out(entry, player, seeds, timed=False).scores


def import_optimiser(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise ImportError(f"this search needs {name}: pip install 'qoe-gym[tune]'") from None


def run_command(command: Callable[..., None]) -> None:
    """Run a command, with errors of one line."""
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.command()(command)
    try:
        app()
    except (ValueError, ImportError, OSError) as error:
        sys.exit(f"Error: {error}")
