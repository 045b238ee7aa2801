"""This checkout beside release 0.1, which it unpacks from git: training, solvers and compiling.

python benchmarks/release.py [training] [solvers] [compiling]

Each job is a process with one thread, and is measured in CPU time. Two run at a time.
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import Any

import numpy as np

from qoe_gym.evaluation.tables import Table

RELEASE = "4449076"
CHECKOUT = Path(__file__).resolve().parents[1]
# The ids with the most to compile.
COMPILED = ("DASHMobile", "CognitiveRadioMobile")
ONE_THREAD = dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")

Row = dict[str, str]


class Trees:
    """Starts jobs on the release and on this checkout."""

    def __init__(self, folder: Path, pool: ThreadPoolExecutor) -> None:
        self._folder, self._pool, self._release = folder, pool, folder / "release"
        archive = folder / "release.tar"
        command = ["git", "archive", "--prefix=release/", "--output", str(archive), RELEASE]
        subprocess.run(command, cwd=CHECKOUT, check=True)
        subprocess.run(["tar", "xf", archive.name], cwd=folder, check=True)
        for name in ("agents", "baselines"):  # As they install; else this checkout's are found.
            (self._release / name).rename(self._release / "qoe_gym" / name)

    def old(self, *job: str) -> Future[Any]:
        return self._pool.submit(self._run, self._release, job)

    def new(self, *job: str) -> Future[Any]:
        return self._pool.submit(self._run, CHECKOUT, job)

    def _run(self, tree: Path, job: tuple[str, ...]) -> Any:
        environment = {**os.environ, **ONE_THREAD, "PYTHONPATH": str(tree)}
        if job[0] == "first_step":
            environment["NUMBA_CACHE_DIR"] = mkdtemp(dir=self._folder)
        command = [sys.executable, str(CHECKOUT / "benchmarks/release_jobs.py"), *job]
        done = subprocess.run(command, cwd=tree, env=environment, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"{' '.join(job)} failed in {tree}:\n{done.stderr}")
        return json.loads(done.stdout.splitlines()[-1])


# A section starts its jobs at once, and returns what waits for them and makes its tables.
Tables = Callable[[], Iterator[list[Row]]]


def training(trees: Trees) -> Tables:
    """The two ids are one task with one score, and all agents play the same snapshots."""
    runs = {
        f"`MultiServiceLTE-v0` at {RELEASE}": trees.old("training", "MultiServiceLTE-v0"),
        "`MultiServiceLTE-v0`": trees.new("training", "MultiServiceLTE-v0"),
        "`MultiServiceLTE-v1`": trees.new("training", "MultiServiceLTE-v1"),
    }

    def tables() -> Iterator[list[Row]]:
        results = {label: run.result() for label, run in runs.items()}
        old = next(iter(results.values()))
        yield [
            {
                "training": label,
                "steps": f"{run['steps']:,.0f}",
                "steps/s": f"{run['steps'] / run['cpu_s']:,.0f}",
                "test score": f"{run['score']:.3f}",
                "whole run, s": f"{run['cpu_s']:.1f}",
                "ratio": f"{old['cpu_s'] / run['cpu_s']:.1f}",
                "until within 0.01 of its last validation, s": f"{run['close_s']:.1f}",
            }
            for label, run in results.items()
        ]

    return tables


def solvers(trees: Trees) -> Tables:
    jobs = trees.old("solvers"), trees.new("solvers"), trees.new("episode_bounds")

    def tables() -> Iterator[list[Row]]:
        old, new, episodes = (job.result() for job in jobs)
        yield [
            {
                "`rmec`, 30 users": label,
                "ms": f"{1e3 * run['cpu_s']:.2f}",
                "ratio": f"{old['rmec']['cpu_s'] / run['cpu_s']:.1f}",
                "outage": f"{run['outage']:.4f}",
                "rate, Mbit/s": f"{run['total_rate_bps'] / 1e6:.4f}",
                "largest change of a score": _change([old["rmec"]], [run]),
            }
            for label, run in ((f"at {RELEASE}", old["rmec"]), ("now", new["rmec"]))
        ]
        growth = new["growth"] | episodes
        yield [_growth(label, old["growth"].get(label), runs) for label, runs in growth.items()]

    return tables


def _growth(label: str, old: list[Any] | None, new: list[Any]) -> Row:
    few, many = new
    return {
        "solver": label,
        "users": f"{few['n_users']} and {many['n_users']}",
        "ms": f"{1e3 * few['cpu_s']:.2f} and {1e3 * many['cpu_s']:.1f}",
        "growth": f"{many['cpu_s'] / few['cpu_s']:.1f}",
        f"growth at {RELEASE}": f"{old[1]['cpu_s'] / old[0]['cpu_s']:.1f}" if old else "",
        "largest change of a score": _change(old, new) if old else "",
    }


def _change(old: list[Any], new: list[Any]) -> str:
    before, after = (np.concatenate([run["scores"] for run in runs]) for runs in (old, new))
    return f"{np.abs(after - before).max():.1g}"


def compiling(trees: Trees) -> Tables:
    """From starting Python to the end of the first step, with an empty cache."""
    jobs = {
        name: [
            trees.old("first_step", f"{name}-v0"),
            *(trees.new("first_step", f"{name}-{version}") for version in ("v0", "v1")),
        ]
        for name in COMPILED
    }

    def tables() -> Iterator[list[Row]]:
        seconds = {name: [job.result() for job in own] for name, own in jobs.items()}
        yield [
            {
                "first step of": name,
                f"-v0 at {RELEASE}, s": f"{old_s:.1f}",
                "-v0, s": f"{v0_s:.1f}",
                "-v0, ratio": f"{old_s / v0_s:.2f}",
                "-v1, s": f"{v1_s:.1f}",
                "-v1, ratio": f"{old_s / v1_s:.2f}",
            }
            for name, (old_s, v0_s, v1_s) in seconds.items()
        ]

    return tables


SECTIONS = {part.__name__: part for part in (training, solvers, compiling)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"unknown section {unknown.pop()!r}; choose from {', '.join(SECTIONS)}")
    with TemporaryDirectory() as temporary, ThreadPoolExecutor(2) as workers:
        both = Trees(Path(temporary), workers)
        try:
            for started in [SECTIONS[section](both) for section in sys.argv[1:] or SECTIONS]:
                for rows in started():
                    cells = [list(row.values()) for row in rows]
                    print(Table(list(rows[0]), cells).to_markdown(), flush=True)
        finally:
            workers.shutdown(cancel_futures=True)
