"""The barrier method against CVXPY with Clarabel, and its growth with the subchannels."""

import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from qoe_gym import baselines
from qoe_gym.baselines.papers.barrier_runs import snapshots

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.ofdm.reference import convex_program

# Plain lin-wang starves most users, which would leave CVXPY an infeasible problem.
CASES = [("OFDM-v0", "lin-wang-normalized", "lowest"), ("CognitiveRadio-v0", "dai-wang", "mean")]
SEEDS = range(10)


def median_seconds(calls: Sequence[Callable[[], Any]], repeats: int) -> float:
    """The median over the calls of each one's fastest run."""
    fastest = np.full(len(calls), np.inf)
    for _ in range(repeats):
        for index, call in enumerate(calls):
            start = time.process_time()
            call()
            fastest[index] = min(fastest[index], time.process_time() - start)
    return float(np.median(fastest))


def solver_seconds(env_id: str, name: str, **options: Any) -> float:
    problems = snapshots(env_id, {"clip_mos": False, **options}, SEEDS)
    return median_seconds([partial(baselines.solve, name, problem) for problem in problems], 5)


def cvxpy_seconds(env_id: str, name: str, goal: str) -> tuple[float, float]:
    """The time of CVXPY's `solve` on a new model, and the part of it inside Clarabel."""
    programs = [
        convex_program(problem, baselines.solve(name, problem).owner, goal)
        for problem in snapshots(env_id, {"clip_mos": False}, SEEDS)
    ]
    total = median_seconds([partial(program.solve, solver="CLARABEL") for program in programs], 1)
    return total, float(np.median([program.solver_stats.solve_time for program in programs]))


def row(measure: str, value: str) -> None:
    print(f"| {measure} | {value} |")


def main() -> None:
    print("| measure | value |\n|---|---|")
    for env_id, name, goal in CASES:
        ours = solver_seconds(env_id, name)
        total, inside = cvxpy_seconds(env_id, name, goal)
        row(f"`{name}`, one slot", f"{1e3 * ours:.2f} ms")
        row(f"`{name}`, speed over CVXPY", f"{total / ours:.0f}×")
        row(f"`{name}`, speed over Clarabel's own time", f"{inside / ours:.0f}×")
        small, large = (solver_seconds(env_id, name, n_subchannels=n) for n in (256, 4096))
        row(f"`{name}`, 4,096 over 256 subchannels", f"{large / small:.1f}×")
        row(f"`joint` on `{env_id}`, one slot", f"{1e3 * solver_seconds(env_id, 'joint'):.2f} ms")


if __name__ == "__main__":
    main()
