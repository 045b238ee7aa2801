"""The `qoe-gym` command: its subcommands, and how their errors reach the user."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any, NoReturn

import typer

from qoe_gym import __version__
from qoe_gym.cli.demo import demo
from qoe_gym.cli.evaluate import evaluate
from qoe_gym.cli.inspect import inspect
from qoe_gym.cli.listing import list_environments
from qoe_gym.cli.render import render
from qoe_gym.cli.reproduce import reproduce
from qoe_gym.cli.sweep import sweep
from qoe_gym.cli.train import train
from qoe_gym.cli.tune import tune
from qoe_gym.options.extras import MissingExtraError

_USER_MISTAKE, _FAILURE, _INTERRUPTED = 2, 1, 130

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command()(demo)
app.command("list")(list_environments)
app.command()(train)
app.command()(evaluate)
app.command()(sweep)
app.command()(tune)
app.command()(reproduce)
app.command()(render)
app.command()(inspect)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"qoe-gym {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Train and compare wireless schedulers by quality of experience."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit. QOE_GYM_TRACEBACK=1 shows where an error came from."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Not every terminal has Greek letters.
    try:
        with warnings.catch_warnings():
            warnings.showwarning = partial(_show_warning, set())
            app(arguments, prog_name="qoe-gym")
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except (ValueError, OSError, MissingExtraError) as error:
        _fail(error, _USER_MISTAKE)
    except (RuntimeError, MemoryError) as error:
        from qoe_gym.evaluation.failures import WorkerError

        if not isinstance(error, WorkerError | MemoryError):
            raise
        _fail(error, _FAILURE)


def _fail(error: Exception, status: int) -> NoReturn:
    if os.environ.get("QOE_GYM_TRACEBACK") == "1":
        raise error
    print(f"Error: {str(error) or type(error).__name__}", file=sys.stderr)
    sys.exit(status)


def _show_warning(shown: set[str], message: Warning | str, *place: Any, **more: Any) -> None:
    if str(message) not in shown:
        shown.add(str(message))
        print(f"Warning: {message}", file=sys.stderr)
