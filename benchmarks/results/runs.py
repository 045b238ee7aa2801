"""Train the runs that are missing, and ship the best of each id."""

import json
import os
import shutil
import subprocess
import sys
from typing import Any

from benchmarks.results.plan import OURS, SEEDS, Plan
from qoe_gym.agents.agent import DESCRIPTION_FILE, WEIGHTS_FILE, ZOO
from qoe_gym.agents.fingerprint import fingerprint

ONE_THREAD = {"OMP_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def train(plan: Plan, method: str, seed: int) -> None:
    folder = plan.run_folder(method, seed)
    if (folder / "finished").exists():
        return
    # An unfinished run starts again, so that its recorded command remakes it exactly.
    shutil.rmtree(folder, ignore_errors=True)
    command = [sys.executable, "-m", "qoe_gym", *plan.arguments(method, seed), "--out", str(folder)]
    done = subprocess.run(command, env=os.environ | ONE_THREAD, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{done.stderr[-2000:]}")
    (folder / "finished").touch()


def description(plan: Plan, method: str, seed: int) -> dict[str, Any]:
    return json.loads((plan.run_folder(method, seed) / DESCRIPTION_FILE).read_text())


def best_seed(plan: Plan) -> int:
    """By the last validation score; the reported episodes play no part."""
    return max(SEEDS, key=lambda seed: description(plan, OURS, seed)["curve"][-1][1])


def ship(plan: Plan) -> None:
    seed, target = best_seed(plan), ZOO / plan.name
    shipped = description(plan, OURS, seed)
    shipped["command"] = " ".join(["qoe-gym", *plan.arguments(OURS, seed)])
    shipped["fingerprint"] = fingerprint(plan.name)
    target.mkdir(parents=True, exist_ok=True)
    (target / DESCRIPTION_FILE).write_text(json.dumps(shipped, indent=1) + "\n")
    shutil.copyfile(plan.run_folder(OURS, seed) / WEIGHTS_FILE, target / WEIGHTS_FILE)
