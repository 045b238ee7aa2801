"""`qoe-gym demo`."""

from itertools import count
from pathlib import Path
from typing import Annotated

from typer import Option

_ENV = "OFDM-v0"
_STEPS = 150_000
_EPISODES = 30


def demo(
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The run folder (default: a new runs/demo-N).")
    ] = None,
    steps: Annotated[int, Option(metavar="N", help="Training steps.")] = _STEPS,
) -> None:
    """Train PPO briefly on OFDM-v0, and compare it with the baselines and the zoo's agent."""
    from qoe_gym import agents, baselines
    from qoe_gym.agents import training

    if out is None:
        folders = (Path("runs", f"demo-{number}") for number in count(1))
        out = next(folder for folder in folders if not folder.exists())
    training.start(_ENV, {}, {"steps": steps}, out)
    policies = {"ppo": agents.load(out), "zoo": agents.load(_ENV)}
    report = baselines.compare(
        _ENV, policies | {name: name for name in baselines.names(_ENV)}, _EPISODES, reference="ppo"
    )
    report.save(out / "evaluation")
    print(report)
    print("\n'ppo' is the agent trained just now, and 'zoo' the one that ships with the package.")
    print(f"Plot: {out / 'evaluation' / 'scores.png'}")
    print(f"Learning curve: tensorboard --logdir {out / 'tensorboard'}")
