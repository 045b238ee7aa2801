"""Train the runs that are missing, and ship the best of each id."""

import io
import json
import shutil
from typing import Any

import gymnasium as gym
import stable_baselines3 as sb3
import torch

from benchmarks.results.plan import SEEDS, STOCK_STEPS, Plan
from qoe_gym.agents import training
from qoe_gym.agents.agent import DESCRIPTION_FILE, WEIGHTS_FILE, ZOO
from qoe_gym.agents.fingerprint import fingerprint
from qoe_gym.options.files import write_atomically


def train(plan: Plan, seed: int) -> None:
    folder = plan.run_folder(seed)
    if (folder / DESCRIPTION_FILE).exists() and not description(plan, seed).get("unfinished"):
        return
    # An unfinished run starts again, so that its recorded command remakes it exactly.
    shutil.rmtree(folder, ignore_errors=True)
    training.start(plan.name, {}, {"seed": seed}, folder)


def stock_model(plan: Plan, algorithm: str) -> Any:
    """SB3's algorithm as it comes, or None if it cannot take the id's action."""
    env, path = gym.make(f"qoe_gym/{plan.name}"), plan.stock_file(algorithm)
    if algorithm == "SAC" and isinstance(env.action_space, gym.spaces.Discrete):
        return None
    torch.set_num_threads(1)
    if not path.exists():
        saved = io.BytesIO()
        getattr(sb3, algorithm)("MlpPolicy", env, seed=0).learn(STOCK_STEPS[algorithm]).save(saved)
        write_atomically(path, saved.getvalue())
    return getattr(sb3, algorithm).load(path, env)


def description(plan: Plan, seed: int) -> dict[str, Any]:
    return json.loads((plan.run_folder(seed) / DESCRIPTION_FILE).read_text())


def best_seed(plan: Plan) -> int:
    """By the last validation score; the reported episodes play no part."""
    return max(SEEDS, key=lambda seed: description(plan, seed)["curve"][-1][1])


def ship(plan: Plan) -> None:
    seed, target = best_seed(plan), ZOO / plan.name
    shipped = description(plan, seed)
    shipped["command"] = " ".join(["qoe-gym", *plan.arguments(seed)])
    shipped["fingerprint"] = fingerprint(plan.name)
    target.mkdir(parents=True, exist_ok=True)
    (target / DESCRIPTION_FILE).write_text(json.dumps(shipped, indent=1) + "\n")
    shutil.copyfile(plan.run_folder(seed) / WEIGHTS_FILE, target / WEIGHTS_FILE)
