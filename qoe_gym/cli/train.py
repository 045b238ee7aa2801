"""`qoe-gym train`."""

import re
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from qoe_gym.cli import recipes
from qoe_gym.cli.options import (
    ConfigOption,
    EnvArgument,
    JobsOption,
    RayOption,
    SetOption,
    environment_options,
)
from qoe_gym.cli.own_ids import import_named
from qoe_gym.envs import registry

_MAX_SEEDS = 1000
_SEEDS_HELP = "Train N runs from --seed on, or those of the listed seeds, into --out/seedSEED."


def train(
    env: EnvArgument,
    algo: recipes.AlgoOption = None,
    steps: recipes.StepsOption = None,
    seed: recipes.SeedOption = None,
    seeds: Annotated[str | None, Option(metavar="N|A,B,...", help=_SEEDS_HELP)] = None,
    out: Annotated[
        Path | None, Option(help="The run folder (default runs/ENV-ALGO-seedSEED).")
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Continue the run in --out.")] = False,
    network: recipes.NetworkOption = None,
    imitate: recipes.ImitateOption = None,
    init: recipes.InitOption = None,
    hyper: recipes.HyperOption = None,
    settings: SetOption = None,
    config: ConfigOption = None,
    device: recipes.DeviceOption = "cpu",
    jobs: JobsOption = 1,
    ray: RayOption = None,
) -> None:
    """Train an agent with Stable-Baselines3."""
    entry = registry.find(import_named(env))
    options = environment_options(entry.env_id, config, settings or [])
    flags = {"algo": algo, "steps": steps, "seed": seed, "network": network}
    given = recipes.given_settings({**flags, "imitate": imitate, "init": init}, hyper)
    recipe = recipes.with_saved_training(given, config, bool(settings))
    chosen = None if seeds is None else _listed_seeds(seeds, given, recipe.get("seed", 0))
    name = f"{entry.name}-{'fine-tuned' if recipe.get('init') else recipe.get('algo', 'ppo')}"
    out = out or Path("runs", name if chosen else f"{name}-seed{recipe.get('seed', 0)}")

    from qoe_gym.agents import training
    from qoe_gym.agents.agent import BEST_FOLDER
    from qoe_gym.agents.run_folder import RunFolder
    from qoe_gym.agents.seeds import seeds_in, train_seeds
    from qoe_gym.evaluation.parallel import Workers

    workers = Workers(jobs, ray)
    recipes.check_device(device, ray)
    if resume and not chosen and (begun := seeds_in(out)):
        chosen = [given["seed"]] if "seed" in given else begun
    if chosen:
        runs = train_seeds(entry.env_id, options, recipe, chosen, out, workers, resume, device)
        folders = list(runs.values())
    elif jobs != 1 or ray is not None:
        raise ValueError("one run takes one core; give --seeds for --jobs or --ray to share out")
    else:
        (training.resume if resume else training.start)(entry.env_id, options, recipe, out, device)
        folders = [out]
    print(f"Saved in {out}. Next: qoe-gym evaluate {entry.reference} --policy {out}")
    for folder in folders:
        if best := RunFolder(folder).best_point():
            at, score = best
            print(f"Best on validation: {score:.4g} after {at:,} steps, in {folder / BEST_FOLDER}")


def _listed_seeds(text: str, given: dict[str, Any], first: Any) -> list[int]:
    parts = [part.strip() for part in text.removesuffix(",").split(",")]
    if not all(re.fullmatch(r"[0-9]{1,18}", part) for part in parts) or type(first) is not int:
        raise ValueError(f"--seeds takes a count, or whole seeds such as 0,1,2; got {text!r}")
    numbers = [int(part) for part in parts]
    if not 1 <= (len(numbers) if "," in text else numbers[0]) <= _MAX_SEEDS:
        raise ValueError(f"--seeds trains from 1 to {_MAX_SEEDS:,} runs, got {text!r}")
    if "," not in text:
        return list(range(first, first + numbers[0]))
    if "seed" in given or len(set(numbers)) < len(numbers):
        raise ValueError(f"--seeds {text} must list each seed once, and then needs no --seed")
    return numbers
