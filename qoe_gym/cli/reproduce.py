"""`qoe-gym reproduce`."""

import shutil
import sys
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from qoe_gym.cli.options import JobsOption, RayOption, check_writable
from qoe_gym.envs import registry
from qoe_gym.options.names import unknown_name

_SYSTEMS = list(dict.fromkeys(entry.system for entry in registry.ENTRIES))


def reproduce(
    system: Annotated[str, typer.Argument(metavar="SYSTEM", help=", ".join(_SYSTEMS))],
    quick: Annotated[bool, typer.Option("--quick", help="Fewer samples: about a minute.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The default is results/SYSTEM.")
    ] = None,
    jobs: JobsOption = 1,
    ray: RayOption = None,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For abr: a clone of Comyco's repository.")
    ] = None,
) -> None:
    """Draw a paper's figures, and set its claims beside our results."""
    if system not in _SYSTEMS:
        raise unknown_name("system", system, _SYSTEMS)
    if data is not None and system != "abr":
        raise ValueError(f"--data is for abr; {system} needs no files")
    if system == "abr":
        from qoe_gym.baselines.papers.abr_test import REPOSITORY, Data

        if data is None:
            raise ValueError(f"abr needs --data DIR, where DIR is a clone of {REPOSITORY}")
        folders = Data.find(data)
    out = Path("results", system) if out is None else out
    check_writable(out)

    from qoe_gym.baselines.papers.study import Study
    from qoe_gym.evaluation.parallel import Workers

    study = Study(out, quick, Workers(jobs, ray))
    figures = import_module(f"qoe_gym.baselines.papers.{system}")
    width = max(shutil.get_terminal_size((160, 24)).columns, 80)
    if system == "nr":
        from qoe_gym.agents.agent import ZOO, zoo_seeds

        shipped = [entry.name for entry in registry.ENTRIES if entry.system == system]
        agents = {name: zoo_seeds(name) for name in shipped if (ZOO / name).is_dir()}
        with study.workers.connected():
            print(figures.reproduce(study, agents).to_text(width), end="\n\n")
    elif data is None:
        with study.workers.connected():
            figures.reproduce(study)
    else:
        from qoe_gym.agents.agent import zoo_seeds

        print(figures.reproduce(study, folders, zoo_seeds("ABR-v0")).to_text(width), end="\n\n")
    print(study.claims_table().to_text(width))
    print(f"Figures, their data and the claims are in {out}", file=sys.stderr)
