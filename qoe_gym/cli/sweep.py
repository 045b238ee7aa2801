"""`qoe-gym sweep`."""

import re
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from qoe_gym.cli.options import (
    BestOption,
    ConfigOption,
    EnvArgument,
    JobsOption,
    RayOption,
    SetOption,
    listed_values,
)
from qoe_gym.cli.own_ids import import_named
from qoe_gym.envs import registry

_VARY_HELP = "An option and its values, such as power_w=0.1,0.5,2. A second one makes a grid."
_POLICY_HELP = "As for evaluate: a baseline, all (the default), zoo or a run; may be repeated."
_OUT_HELP = "For the figure, its data and finished work (default results/ENV-OPTION)."


def sweep(
    env: EnvArgument,
    vary: Annotated[list[str], Option(metavar="KEY=A,B,...", help=_VARY_HELP)],
    policy: Annotated[list[str] | None, Option(metavar="P", help=_POLICY_HELP)] = None,
    episodes: Annotated[int, Option(metavar="N", help="Episodes at each point.")] = 100,
    seed: Annotated[int, Option(metavar="S", help="Episode i has seed S + i.")] = 0,
    no_bound: Annotated[bool, Option("--no-bound", help="Skip the upper bound.")] = False,
    settings: SetOption = None,
    config: ConfigOption = None,
    jobs: JobsOption = 1,
    ray: RayOption = None,
    out: Annotated[Path | None, Option(metavar="DIR", help=_OUT_HELP)] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON, not a table.")] = False,
    best: BestOption = False,
) -> None:
    """Plot the policies' scores against an option. Run it again to go on after a kill."""
    from contextlib import redirect_stdout

    from qoe_gym.baselines import sweeping
    from qoe_gym.baselines.sweep_points import checked_values, points_of
    from qoe_gym.cli.policies import choose

    entry = registry.find(import_named(env))
    listed = [listed_values(text, "--vary") for text in vary]
    varied = {name: values for name, _, values in listed}
    taken = [*(name for name, *_ in listed), *(s.partition("=")[0].strip() for s in settings or [])]
    if twice := [name for name in varied if taken.count(name) > 1]:
        raise ValueError(f"{twice[0]} is varied, so it may not be set or varied again")
    if len(varied) > 2:
        raise ValueError("give --vary once for a figure, or twice for a grid")
    out = out or Path("results", re.sub(r"[^\w.-]+", "-", "-".join([entry.name, *varied])))

    with redirect_stdout(sys.stderr):  # Standard output holds the result and nothing else.
        # Runs need not agree on an option that is set, as the varied ones are at the first point.
        at_first = [*(settings or []), *(f"{name}={texts[0]}" for name, texts, _ in listed)]
        policies, options = choose(entry, policy or [], config, at_first, best)
        options = {name: value for name, value in options.items() if name not in varied}
        if options.get("trace_split") == "train":
            print("Warning: these are the training traces (trace_split=train).", file=sys.stderr)
        points = points_of(entry, checked_values(varied, options), options)
        common = sweeping.common_baselines(entry, points)
        for name, runs in list(policies.items()):
            from_all = runs == [name] and name not in (policy or [])
            if from_all and name not in common:
                print(f"Warning: {name} does not run at every point.", file=sys.stderr)
                del policies[name]
        result = sweeping.sweep(
            entry.env_id,
            varied,
            policies,
            episodes,
            seed,
            out=out,
            reference=next(iter(policies)) if policy and policy[0] != "all" else None,
            bound=not no_bound,
            jobs=jobs,
            ray=ray,
            **options,
        )
    print(result.to_json() if as_json else result, flush=True)
    print(f"The figure and its data are in {out}", file=sys.stderr)
