"""`python -m qoe_gym.baselines.tuning ENV BASELINE...`: tune constants on validation seeds."""

from typing import Annotated

import typer

from qoe_gym.baselines.tuning import search
from qoe_gym.baselines.tuning.scores import run_command
from qoe_gym.options.config_files import apply_settings


def main(
    env: Annotated[str, typer.Argument(help="An environment id.")],
    names: Annotated[list[str], typer.Argument(metavar="BASELINE...", help="Baselines' names.")],
    trials: Annotated[int, typer.Option(help="Settings to try.")] = 60,
    episodes: Annotated[int, typer.Option(help="Episodes of each trial.")] = 32,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="An environment option.")
    ] = None,
    store: Annotated[bool, typer.Option(help="Write NAME-tuned into the package.")] = False,
) -> None:
    """Tune baselines' constants on validation seeds."""
    options = apply_settings({}, settings or [])
    for name in names:
        tuned = search.tune(env, name, trials, episodes, options, print)
        scores = f"{tuned.score:.4f} on unseen seeds; the defaults have {tuned.default_score:.4f}"
        print(f"{tuned.policy} scores {scores}", flush=True)
        if store:
            search.store(env, tuned)


if __name__ == "__main__":
    run_command(main)
