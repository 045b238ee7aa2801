"""`qoe-gym evaluate`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from qoe_gym.cli.options import (
    BestOption,
    ConfigOption,
    EnvArgument,
    JobsOption,
    RayOption,
    SetOption,
    check_writable,
)
from qoe_gym.cli.own_ids import import_named
from qoe_gym.envs import registry

_POLICY_HELP = (
    "A baseline or NAME(constant=value,...), all (every baseline; the default), zoo, a run folder, "
    "a folder of runs, an SB3 model.zip (loading it runs pickle), module:function from the current "
    "folder, or LABEL=A,B for several runs as one method. May be repeated; the table shows "
    "differences from the first."
)


def evaluate(
    env: EnvArgument,
    policy: Annotated[list[str] | None, typer.Option(metavar="P", help=_POLICY_HELP)] = None,
    episodes: Annotated[int, typer.Option(metavar="N", help="Episodes for each policy.")] = 100,
    seed: Annotated[int, typer.Option(metavar="S", help="Episode i has seed S + i.")] = 0,
    no_bound: Annotated[bool, typer.Option("--no-bound", help="Skip the upper bound.")] = False,
    settings: SetOption = None,
    config: ConfigOption = None,
    jobs: JobsOption = 1,
    ray: RayOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write tables and plots to this folder.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
    best: BestOption = False,
) -> None:
    """Compare agents and baselines on the same episodes."""
    from contextlib import redirect_stdout

    from qoe_gym.baselines import compare
    from qoe_gym.cli.policies import choose

    entry = registry.find(import_named(env))
    if out is not None:
        check_writable(out)
    with redirect_stdout(sys.stderr):  # Standard output holds the result and nothing else.
        policies, options = choose(entry, policy or [], config, settings, best)
        if options.get("trace_split") == "train":
            print("Warning: these are the training traces (trace_split=train).", file=sys.stderr)
        reference = next(iter(policies)) if policy and policy[0] != "all" else None
        report = compare(
            entry.env_id,
            policies,
            episodes,
            seed,
            reference=reference,
            bound=not no_bound,
            jobs=jobs,
            ray=ray,
            **options,
        )
    print(report.to_json() if as_json else report, flush=True)
    if out is not None:
        report.save(out)
        print(f"Tables and plots are in {out}", file=sys.stderr)
