"""`qoe-gym reproduce`."""

import shutil
import sys
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from qoe_gym.cli.options import JobsOption, RayOption, check_writable
from qoe_gym.core.names import unknown_name
from qoe_gym.envs import registry

_SYSTEMS = list(dict.fromkeys(entry.system for entry in registry.ENTRIES))


def reproduce(
    system: Annotated[str, typer.Argument(metavar="SYSTEM", help=", ".join(_SYSTEMS))],
    quick: Annotated[bool, typer.Option("--quick", help="Fewer samples: about a minute.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The default is results/SYSTEM.")
    ] = None,
    jobs: JobsOption = 1,
    ray: RayOption = None,
) -> None:
    """Draw a paper's figures, and set its claims beside our results."""
    if system not in _SYSTEMS:
        raise unknown_name("system", system, _SYSTEMS)
    out = Path("results", system) if out is None else out
    check_writable(out)

    from qoe_gym.baselines.study import Study
    from qoe_gym.evaluation.parallel import Workers

    study = Study(out, quick, Workers(jobs, ray))
    with study.workers.connected():
        import_module(f"qoe_gym.baselines.{system}.figures").reproduce(study)
    print(study.claims_table().to_text(max(shutil.get_terminal_size((160, 24)).columns, 80)))
    print(f"Figures, their data and the claims are in {out}", file=sys.stderr)
