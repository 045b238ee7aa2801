"""`qoe-gym train`."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from qoe_gym.cli.options import ConfigOption, EnvArgument, SetOption, environment_options
from qoe_gym.cli.own_ids import import_named


def train(
    env: EnvArgument,
    algo: Annotated[str | None, Option(help="ppo (default), a2c, sac, td3 or dqn.")] = None,
    steps: Annotated[int | None, Option(help="Environment steps in all.")] = None,
    seed: Annotated[int | None, Option(help="The training seed (default 0).")] = None,
    out: Annotated[
        Path | None, Option(help="The run folder (default runs/ENV-ALGO-seedSEED).")
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Continue the run in --out.")] = False,
    network: Annotated[
        str | None, Option(help="sets (default where it applies) or mlp, SB3's stock network.")
    ] = None,
    imitate: Annotated[
        str | None, Option(metavar="BASELINE", help="Warm start by imitating a baseline.")
    ] = None,
    hyper: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="Change a hyperparameter, such as algorithm.gamma=0.9."),
    ] = None,
    settings: SetOption = None,
    config: ConfigOption = None,
) -> None:
    """Train an agent with Stable-Baselines3."""
    from qoe_gym.envs import registry
    from qoe_gym.options.config_files import apply_settings, read_config

    entry = registry.find(import_named(env))
    options = environment_options(entry.env_id, config, settings or [])
    flags = {"algo": algo, "steps": steps, "seed": seed, "network": network, "imitate": imitate}
    recipe: dict[str, Any] = {name: value for name, value in flags.items() if value is not None}
    saved = read_config(config / "config.yaml" if config.is_dir() else config) if config else {}
    if isinstance(repeated := saved.get("training"), dict):
        # The default hyperparameters depend on these, so the saved ones would no longer fit.
        changed = [
            key for key in ("algo", "imitate") if flags[key] not in (None, repeated.get(key))
        ]
        if settings or changed:
            print(f"Only the options come from {config}, not its training.", file=sys.stderr)
        else:
            recipe = {**repeated, **recipe}
    recipe = apply_settings(recipe, hyper or [])
    name = f"{entry.name}-{recipe.get('algo', 'ppo')}-seed{recipe.get('seed', 0)}"
    out = out or Path("runs") / name

    from qoe_gym.agents import training
    from qoe_gym.agents.agent import BEST_FOLDER
    from qoe_gym.agents.run_folder import RunFolder

    (training.resume if resume else training.start)(entry.env_id, options, recipe, out)
    print(f"Saved in {out}. Next: qoe-gym evaluate {entry.name} --policy {out}")
    if best := RunFolder(out).best_point():
        steps, score = best
        print(f"Best on validation: {score:.4g} after {steps:,} steps, in {out / BEST_FOLDER}")
