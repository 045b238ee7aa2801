"""`qoe-gym demo`."""

from itertools import count
from pathlib import Path
from typing import Annotated

from typer import Option

_ENV = "OFDM-v1"
_PAPERS = "max-min-mos"
_STEPS = 150_000
_LEARNING_RATE = 4e-3  # The id's own suits a run five times as long.
_EPISODES = 200


def demo(
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The run folder (default: a new runs/demo-N).")
    ] = None,
    steps: Annotated[int, Option(metavar="N", help="Training steps.")] = _STEPS,
) -> None:
    """Train PPO from scratch on OFDM-v1, and compare it with the baselines and the zoo's agent."""
    from qoe_gym import agents, baselines
    from qoe_gym.agents import training

    if out is None:
        folders = (Path("runs", f"demo-{number}") for number in count(1))
        out = next(folder for folder in folders if not folder.exists())
    training.start(_ENV, {}, {"steps": steps, "learning_rate": _LEARNING_RATE}, out)
    policies = {"ppo": agents.load(out), "zoo": agents.load(_ENV)}
    report = baselines.compare(
        _ENV, policies | {name: name for name in baselines.names(_ENV)}, _EPISODES, reference="ppo"
    )
    report.save(out / "evaluation")
    print(report)
    print("\n'zoo' ships with the package, and 'ppo' is the agent trained just now.")
    lead = report.difference("ppo", _PAPERS)
    print(
        f"Its lead over the paper's {_PAPERS} is {lead.mean:+.3f} MOS "
        f"[{lead.ci95[0]:+.3f}, {lead.ci95[1]:+.3f}]."
    )
    print(f"Plot: {out / 'evaluation' / 'scores.png'}")
    print(f"Learning curve: tensorboard --logdir {out / 'tensorboard'}")
