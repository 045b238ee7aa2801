"""`qoe-gym render`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from qoe_gym.cli.options import BestOption, ConfigOption, EnvArgument, SetOption, check_writable
from qoe_gym.cli.own_ids import import_named
from qoe_gym.envs import registry

_POLICY_HELP = (
    "A baseline, zoo, a run folder, an SB3 model.zip (loading it runs pickle) or module:function "
    "from the current folder. Repeat it to draw policies side by side."
)


def render(
    env: EnvArgument,
    policy: Annotated[list[str], typer.Option(metavar="P", help=_POLICY_HELP)],
    out: Annotated[Path, typer.Option(metavar="FILE.gif", help="The animation to write.")],
    seed: Annotated[int, typer.Option(metavar="S", help="The episode's seed.")] = 0,
    frames: Annotated[
        int, typer.Option(metavar="N", help="At most this many, spread over the episode.")
    ] = 60,
    settings: SetOption = None,
    config: ConfigOption = None,
    best: BestOption = False,
) -> None:
    """Draw one episode as an animated GIF."""
    entry = registry.find(import_named(env))
    if out.suffix.lower() != ".gif" or out.is_dir():
        raise ValueError(f"--out must name a .gif file, got {out}")
    check_writable(out.parent)

    from qoe_gym.baselines.comparison import players_of
    from qoe_gym.cli.policies import choose
    from qoe_gym.envs.conventions import warn_of_unused_options
    from qoe_gym.evaluation.animation import animate
    from qoe_gym.options.files import write_atomically

    policies, options = choose(entry, policy, config, settings, best)
    warn_of_unused_options(entry, options)
    players = {}
    for label, runs in policies.items():
        if len(runs) > 1:
            raise ValueError(f"{label} holds {len(runs)} runs; choose one to draw")
        (players[label],) = players_of(label, runs, entry, options)
    write_atomically(out, animate(entry, players, seed, frames))
    print(f"The animation is in {out}", file=sys.stderr)
