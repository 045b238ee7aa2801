"""One recipe trained with several seeds, each into a run folder of its own."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from qoe_gym.agents import training
from qoe_gym.agents.recipe import Recipe
from qoe_gym.agents.run_folder import CONFIG_FILE, RunFolder
from qoe_gym.envs import registry
from qoe_gym.evaluation.failures import raise_first
from qoe_gym.evaluation.folders import check_writable
from qoe_gym.evaluation.parallel import Workers
from qoe_gym.evaluation.progress import as_task


def seeds_in(out: Path) -> list[int]:
    names = (re.fullmatch(r"seed(\d+)", file.parent.name) for file in out.glob(f"*/{CONFIG_FILE}"))
    return sorted(int(name[1]) for name in names if name)


def train_seeds(
    env_id: str,
    options: Mapping[str, Any],
    settings: Mapping[str, Any],
    seeds: Sequence[int],
    out: Path,
    workers: Workers,
    resume: bool = False,
    device: str = "cpu",
) -> dict[int, Path]:
    """Each seed's run folder. With `resume`, seeds that `out` lacks get its runs' recipe.

    Every folder is made before any training, and a worker only resumes one. So Ray can repeat a
    task from its checkpoint, and a node that does not share the folder fails at once.
    """
    folders = {seed: out.absolute() / f"seed{seed}" for seed in seeds}
    settings = {name: value for name, value in settings.items() if name != "seed"}
    check_writable(out)
    begun = seeds_in(out)
    if not resume:
        training.refuse_overwrite(RunFolder(out))
        stored, recipe = training.prepare(env_id, options, settings)
    elif not begun:
        raise ValueError(f"{out} holds no runs of several seeds to resume")
    else:
        saved = [training.continued(env_id, options, settings, out / f"seed{one}") for one in begun]
        stored, recipe = saved[0]
    new = {
        seed: Recipe.from_options({**recipe.model_dump(), "seed": seed})
        for seed in seeds
        if seed not in begun
    }
    for seed in new:
        training.refuse_overwrite(RunFolder(folders[seed]))
    with workers.connected():
        for seed, own in new.items():
            RunFolder(folders[seed]).write_config(registry.find(env_id).env_id, stored, own)
        steps = {"steps": recipe.steps} if "steps" in settings else {}
        task = partial(_finish, env_id, steps, device, workers.progress)
        names = [folder.name for folder in folders.values()]
        failures = workers.complete(task, list(folders.values()), names, lambda *_: None, "seeds")
    if failures:
        advice = f"All that was trained is kept in {out}, and --resume goes on from there"
        shared = ". Every node of the cluster must see that folder" * (workers.ray is not None)
        raise_first(failures, advice + shared)
    return {seed: out / folder.name for seed, folder in folders.items()}


def _finish(
    env_id: str, settings: Mapping[str, Any], device: str, shows_progress: bool, folder: Path
) -> None:
    with as_task(folder.name if shows_progress else None):
        training.resume(env_id, {}, settings, folder, device)
