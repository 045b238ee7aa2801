"""The arguments that `train` and `tune` share, and the training settings that they give."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Option

AlgoOption = Annotated[str | None, Option(help="ppo (default), a2c, sac, td3 or dqn.")]
StepsOption = Annotated[int | None, Option(help="Environment steps of a run.")]
SeedOption = Annotated[int | None, Option(help="The training seed (default 0).")]
NetworkOption = Annotated[
    str | None, Option(help="sets (default where it applies) or mlp, SB3's stock network.")
]
ImitateOption = Annotated[
    str | None, Option(metavar="BASELINE", help="Warm start by imitating a baseline.")
]
InitOption = Annotated[
    str | None,
    Option(metavar="FROM", help="Fine-tune: start from zoo, another id's zoo agent or a run."),
]
HyperOption = Annotated[
    list[str] | None,
    Option(metavar="KEY=VALUE", help="Change a hyperparameter, such as algorithm.gamma=0.9."),
]
DeviceOption = Annotated[
    str, Option(metavar="NAME", help="Where torch trains: cpu, cuda, cuda:1, mps, ...")
]


def given_settings(flags: Mapping[str, Any], hyper: list[str] | None) -> dict[str, Any]:
    from qoe_gym.options.config_files import apply_settings

    given = {name: value for name, value in flags.items() if value is not None}
    return apply_settings(given, hyper or [])


def with_saved_training(
    given: Mapping[str, Any], config: Path | None, has_other_options: bool
) -> dict[str, Any]:
    """`given` over the training of the run in `--config`, if that still fits."""
    from qoe_gym.agents.fine_tuning import with_absolute_init
    from qoe_gym.options.config_files import merge, read_config

    saved = read_config(config / "config.yaml" if config.is_dir() else config) if config else {}
    if not isinstance(repeated := saved.get("training"), dict):
        return dict(given)
    # The default hyperparameters depend on these, so the saved ones would no longer fit.
    given = with_absolute_init(given)
    deciding = [key for key in ("algo", "imitate", "init") if key in given]
    if has_other_options or any(given[key] != repeated.get(key) for key in deciding):
        print(f"Only the options come from {config}, not its training.", file=sys.stderr)
        return dict(given)
    return merge(repeated, given)


def check_device(device: str, ray: str | None) -> None:
    from qoe_gym.agents.models import checked_device

    if ray is not None and device != "cpu":
        raise ValueError("tasks on Ray are given no GPU; use --jobs with --device")
    checked_device(device)
