"""`qoe-gym tune`."""

import re
import sys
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
    listed_values,
)
from qoe_gym.cli.own_ids import import_named
from qoe_gym.envs import registry

_POLICY_HELP = "Tune this baseline's constants, not an agent. May be repeated."
_SEARCH_HELP = "Search only these: KEY=LOW..HIGH or KEY=A,B,... May be repeated."
_TRIALS_HELP = "Settings to try (default 24 for an agent, 60 for a baseline)."
_EPISODES_HELP = "Validation episodes of a trial (default: as in training; 32 for a baseline)."
_OUT_HELP = "For the result and finished trials (default results/tune-ENV-NAME)."


def tune(
    env: EnvArgument,
    policy: Annotated[
        list[str] | None, Option("--policy", "--baseline", metavar="BASELINE", help=_POLICY_HELP)
    ] = None,
    search: Annotated[list[str] | None, Option(metavar="KEY=VALUES", help=_SEARCH_HELP)] = None,
    trials: Annotated[int | None, Option(metavar="N", help=_TRIALS_HELP)] = None,
    episodes: Annotated[int | None, Option(metavar="N", help=_EPISODES_HELP)] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help=_OUT_HELP)] = None,
    settings: SetOption = None,
    config: ConfigOption = None,
    jobs: JobsOption = 1,
    ray: RayOption = None,
    at_once: Annotated[int, Option(metavar="N", help="Trials proposed and run together.")] = 8,
    store: Annotated[bool, Option("--store", help="Write NAME-tuned into the package.")] = False,
    algo: recipes.AlgoOption = None,
    steps: recipes.StepsOption = None,
    seed: recipes.SeedOption = None,
    network: recipes.NetworkOption = None,
    imitate: recipes.ImitateOption = None,
    init: recipes.InitOption = None,
    hyper: recipes.HyperOption = None,
    device: recipes.DeviceOption = "cpu",
) -> None:
    """Tune an agent or a baseline on validation seeds. Run it again to go on after a kill."""
    from qoe_gym.cli.tunings import Tuning
    from qoe_gym.evaluation.parallel import Workers

    entry = registry.find(import_named(env))
    options = environment_options(entry.env_id, config, settings)
    if options.get("traces") and options.setdefault("trace_split", "train") != "train":
        print("Warning: this tunes on the test traces; report on others.", file=sys.stderr)
    searched = [_searched(text) for text in search or []]
    if len(dict(searched)) < len(searched):
        raise ValueError("--search names a key twice")
    flags = {"algo": algo, "steps": steps, "seed": seed, "network": network}
    given = recipes.given_settings({**flags, "imitate": imitate, "init": init}, hyper)
    tuning = Tuning(entry, options, dict(searched), trials, episodes, at_once, Workers(jobs, ray))
    if policy:
        if given or device != "cpu":
            raise ValueError(f"{next(iter(given), 'device')} is for an agent, not for a baseline")
        folders = [_folder(entry.name, name, out, len(policy) > 1) for name in policy]
        if len(set(folders)) < len(folders):
            raise ValueError("--policy names a baseline twice")
        tuning.of_baselines(dict(zip(policy, folders, strict=True)), store)
        return
    if store:
        raise ValueError("--store keeps a baseline's constants; name one with --policy")
    recipes.check_device(device, ray)
    recipe = recipes.with_saved_training(given, config, bool(settings))
    name = "fine-tuned" if recipe.get("init") else str(recipe.get("algo", "ppo"))
    tuning.of_agent(recipe, given, _folder(entry.name, name, out, False), device)


def _folder(env_name: str, name: str, out: Path | None, is_one_of_several: bool) -> Path:
    def plain(text: str) -> str:
        return re.sub(r"[^\w.+=-]+", "-", text).strip("-.")[:200]

    if out is None:
        return Path("results", plain(f"tune-{env_name}-{name}"))
    return out / plain(name) if is_one_of_several else out


def _searched(text: str) -> tuple[str, Any]:
    """A range that spans a factor of ten is covered by ratios."""
    from qoe_gym.baselines.tuning.space import Range

    is_range = ".." in text and "," not in text
    key, _, values = listed_values(text.replace("..", ",") if is_range else text, "--search")
    if not is_range:
        return key, values
    if len(values) != 2 or not all(type(value) in (int, float) for value in values):
        raise ValueError(f"--search takes a range as KEY=LOW..HIGH, got {text!r}")
    low, high = values
    return key, Range(low, high, 0 < 10 * low <= high, type(low) is type(high) is int)
