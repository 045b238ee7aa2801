"""A miniature run before the real one, so that no hyperparameter fails after hours of training."""

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecEnv

from qoe_gym.agents.agent import load, save_agent
from qoe_gym.agents.models import build_model
from qoe_gym.agents.monitor import describe
from qoe_gym.agents.recipe import Recipe
from qoe_gym.agents.run_folder import RunFolder
from qoe_gym.envs.registry import Entry

_AT_MOST = {"n_steps": 2, "n_epochs": 1, "gradient_steps": 2, "buffer_size": 256}
_N_STEPS = 4


def rehearse(
    entry: Entry, options: Mapping[str, Any], recipe: Recipe, make_env: Callable[[Recipe], VecEnv]
) -> None:
    """Train, save, load and resume, if the recipe has arguments that it does not check itself."""
    if not (unchecked := recipe.unchecked_arguments):
        return
    stage = "training"
    try:
        with TemporaryDirectory() as temporary, warnings.catch_warnings(action="ignore"):
            folder, small = RunFolder(Path(temporary)), _shrunk(recipe)
            model = build_model(small, make_env(small))
            _learn(model)

            stage = "saving"
            folder.write_config(entry.env_id, options, small)
            description = describe(entry, options, small, entry.build(options))
            save_agent(folder.path, description, model.policy)
            folder.save_checkpoint(model, {})

            stage = "loading"
            seen = np.asarray(make_env(small).reset())
            expected = model.predict(seen, deterministic=True)[0]
            if not np.allclose(load(folder.path).predict(seen)[0], expected, atol=1e-4):
                raise ValueError("the loaded agent acts differently")

            stage = "resuming"
            stored = folder.read_config()[2]
            model = build_model(stored, make_env(stored))
            folder.restore(model)
            _learn(model)
    except Exception as error:  # SB3 and torch raise every kind.
        raise ValueError(
            f"nothing was trained, because a trial with {', '.join(unchecked)} "
            f"failed in {stage}: {type(error).__name__}: {error}"
        ) from error


def _shrunk(recipe: Recipe) -> Recipe:
    arguments = dict(recipe.algorithm)
    for name, limit in _AT_MOST.items():
        if type(arguments.get(name)) is int:
            arguments[name] = min(arguments[name], limit)
    if recipe.algo not in ("ppo", "a2c"):
        arguments["learning_starts"] = 0
    n_envs = min(recipe.n_envs, 2 * recipe.paired_cells)
    return recipe.model_copy(update={"algorithm": arguments, "n_envs": n_envs})


def _learn(model: BaseAlgorithm) -> None:
    assert model.env is not None
    model.env.seed(0)
    model.verbose = 0
    model.set_logger(Logger(None, []))
    model.learn(_N_STEPS * model.n_envs, reset_num_timesteps=False)
