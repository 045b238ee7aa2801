"""Speed of ABR-v0 beside plain Python: python benchmarks/abr.py [CLONE_OF_COMYCO]

Without the clone it plays synthetic traces. Times are CPU times on one thread.
"""

import math
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from qoe_gym import baselines
from qoe_gym.baselines.papers.abr_test import ENTRY, Data
from qoe_gym.evaluation.tables import Table

N_TRACES, N_STEPS, ROUNDS = 142, 47, 9
MBPS = (0.3, 0.75, 1.2, 1.85, 2.85, 4.3)
PLAN = np.random.default_rng(0).integers(4, size=N_STEPS).tolist()


def plain_episode(rows: list[list[float]], sizes_bits: list[list[float]], observed: bool) -> float:
    """The mean QoE_lin of `PLAN`. With `observed`, each step builds Pensieve's 6 × 8 state."""
    row, trace_s, buffer_s, last, total = 0, 0.0, 0.0, 1, 0.0
    state = np.zeros((6, 8))
    for chunk, rung in enumerate([1, *PLAN]):
        left_bits, download_s = sizes_bits[chunk][rung] / 0.95, 0.08
        while (rows[row][0] - trace_s) * rows[row][1] < left_bits:
            left_bits -= (rows[row][0] - trace_s) * rows[row][1]
            download_s += rows[row][0] - trace_s
            row, trace_s = (row + 1, rows[row][0]) if row + 1 < len(rows) else (0, 0.0)
        download_s += left_bits / rows[row][1]
        trace_s += left_bits / rows[row][1]
        stall_s = max(download_s - buffer_s, 0.0)
        buffer_s = max(buffer_s - download_s, 0.0) + 4.0
        if buffer_s > 60.0:
            sleep_s = math.ceil((buffer_s - 60.0) / 0.5) * 0.5
            buffer_s, trace_s = buffer_s - sleep_s, trace_s + sleep_s
            while rows[row][0] <= trace_s:
                row, trace_s = (
                    (row + 1, trace_s) if row + 1 < len(rows) else (0, trace_s - rows[row][0])
                )
        if chunk:
            total += MBPS[rung] - 4.3 * stall_s - abs(MBPS[rung] - MBPS[last])
        last = rung
        if observed:
            state = np.roll(state, -1, axis=1)
            state[0, -1], state[1, -1] = MBPS[rung] / MBPS[-1], buffer_s / 10
            state[2, -1], state[3, -1] = sizes_bits[chunk][rung] / download_s / 8e6, download_s / 10
            state[4, :6] = np.array(sizes_bits[min(chunk + 1, N_STEPS)]) / 8e6
            state[5, -1] = (N_STEPS - chunk) / 48
    return total / N_STEPS


def plain(options: dict[str, Any], observed: bool) -> Callable[[], list[float]]:
    simulator: Any = ENTRY.build(options, N_TRACES)
    simulator.reset(seeds=range(N_TRACES))
    traces = [simulator.problem(cell).rows.tolist() for cell in range(N_TRACES)]
    sizes_bits = simulator.player.chunk_bits.tolist()
    return lambda: [plain_episode(rows, sizes_bits, observed) for rows in traces]


def vector(options: dict[str, Any], n_envs: int) -> Callable[[], Any]:
    env = gym.make_vec(ENTRY.env_id, n_envs, **options)
    env.reset(seed=0)
    actions = [np.full(n_envs, rung) for rung in PLAN]

    def episodes() -> Any:
        total = sum(env.step(rungs)[1] for rungs in actions)
        env.reset()
        return total / N_STEPS

    return episodes


def single(options: dict[str, Any], name: str | None) -> Callable[[], list[float]]:
    """One trace after another, under a baseline or `PLAN`."""
    env = gym.make(ENTRY.env_id, **options)
    policy = baselines.make(name, env) if name else None

    def episode(seed: int) -> float:
        (observation, _), total = env.reset(seed=seed), 0.0
        for rung in PLAN:
            observation, reward, *_ = env.step(policy.predict(observation)[0] if policy else rung)
            total += float(reward)
        return total / N_STEPS

    return lambda: list(map(episode, range(N_TRACES)))


def main(clone: str | None = None) -> None:
    options = Data.find(Path(clone)).test_options if clone else {"trace_order": "listed"}
    loops = {
        "plain loop, with Pensieve's state": partial(plain, observed=True),
        "plain loop, no observation": partial(plain, observed=False),
        "gym.make": partial(single, name=None),
        **{f"make_vec, {count:,} cells": partial(vector, n_envs=count) for count in (142, 4000)},
    }
    works = {label: build(options) for label, build in loops.items()}
    scores = [work() for work in works.values()]
    for others in scores:  # The same episodes, so the same scores.
        np.testing.assert_allclose(others[:N_TRACES], scores[0], atol=1e-6)
    works["robust-mpc"] = single(options, "robust-mpc")
    best_s = dict.fromkeys(works, math.inf)
    for _ in range(ROUNDS):  # In turns, so that a busy machine slows all alike.
        for label, work in works.items():
            start_s = time.process_time()
            n_episodes = len(work())
            best_s[label] = min(best_s[label], (time.process_time() - start_s) / n_episodes)
    observed_s, bare_s, *_ = best_s.values()
    rows = [
        [label, f"{1e6 * best_s[label] / N_STEPS:.3g}"]
        + [f"{rival_s / best_s[label]:.3g}" for rival_s in (observed_s, bare_s)]
        for label in loops
    ]
    print(Table(["loop", "µs a step", "× with state", "× without"], rows).to_markdown())
    whole_test_s = best_s["robust-mpc"] * N_TRACES
    print(f"robust-mpc, one of {N_TRACES} traces after another: {whole_test_s:.2f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
