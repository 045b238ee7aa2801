"""`python -m qoe_gym.baselines.blind ENV...`: search for `blind` again, and store it."""

from typing import Annotated

import typer

from qoe_gym.baselines import stored
from qoe_gym.baselines.blind.search import find_blind
from qoe_gym.baselines.tuning.scores import run_command
from qoe_gym.envs import registry


def main(
    envs: Annotated[list[str], typer.Argument(metavar="ENV...", help="Environment ids.")],
    effort: Annotated[float, typer.Option(help="Scales the generations.")] = 1.0,
    episodes: Annotated[int, typer.Option(help="Episodes of the final.")] = 400,
    store: Annotated[bool, typer.Option(help="Write the winner into the package.")] = False,
) -> None:
    """Search for the best policy that reads only the clock and a user's place in the list."""
    for entry in [registry.find(env) for env in envs]:
        found = find_blind(entry.name, effort, episodes)
        print(f"{entry.name}: the winner is {found['winner']!r}", flush=True)
        if store and found["winner"] != "stored":
            stored.write(stored.blind_file(entry), found)


if __name__ == "__main__":
    run_command(main)
