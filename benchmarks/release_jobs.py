"""What `release.py` measures. It runs on the release too, so it uses only what both have.

python benchmarks/release_jobs.py JOB [ARGUMENT] prints the result as a line of JSON.
"""

import json
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import gymnasium as gym
import numpy as np

SYSTEMS = ("OFDM", "CognitiveRadio", "Bandwidth", "MultiServiceLTE")
RMEC_PROBLEMS, GROWTH_PROBLEMS, TEST_EPISODES = 300, 6, 1000
CLOSE_SCORE = 0.01


def first_step(name: str) -> float:
    """CPU seconds since Python started."""
    env = gym.make(f"qoe_gym:qoe_gym/{name}")
    env.reset(seed=0)
    env.step(env.action_space.sample())
    return time.process_time()


def training(name: str) -> dict[str, float]:
    """The id's own recipe, with its validation, but without imports and compiling."""
    from qoe_gym import agents, baselines
    from qoe_gym.agents.training import start

    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        start(name, {}, {"steps": 1, "validation_episodes": 1}, folder / "warm")
        start_s = time.process_time()
        start(name, {}, {}, folder / "run")
        cpu_s = time.process_time() - start_s
        steps, scores = np.array(json.loads((folder / "run/agent.json").read_text())["curve"]).T
        report = baselines.compare(
            name, {"agent": agents.load(folder / "run")}, TEST_EPISODES, bound=False,
            progress=False, episode_length=1,
        )  # fmt: skip
    close_steps = steps[np.argmax(scores >= scores[-1] - CLOSE_SCORE)]
    return {
        "steps": steps[-1],
        "cpu_s": cpu_s,
        "close_s": cpu_s * close_steps / steps[-1],
        "score": float(np.mean(report["agent"].scores)),
    }


def _timed(calls: Sequence[Callable[[], Any]], repeats: int) -> tuple[float, list[Any]]:
    """The mean over the calls of each one's fastest run, and their results."""
    calls[0]()
    fastest_s, results = np.full(len(calls), np.inf), []
    for _ in range(repeats):
        results.clear()
        for index, call in enumerate(calls):
            start_s = time.process_time()
            results.append(call())
            fastest_s[index] = min(fastest_s[index], time.process_time() - start_s)
    return float(fastest_s.mean()), results


def _problems(name: str, count: int, **options: Any) -> list[Any]:
    env, problems = gym.make(f"qoe_gym:qoe_gym/{name}", action_mode="direct", **options), []
    for seed in range(count):
        env.reset(seed=seed)
        problems.append(env.unwrapped.problem())
    return problems


def _solver(solver: str, problems: list[Any], repeats: int) -> dict[str, Any]:
    from qoe_gym import baselines

    if solver == "bound":
        calls = [partial(baselines.upper_bound, problem) for problem in problems]
        cpu_s, scores = _timed(calls, repeats)
    else:
        cpu_s, found = _timed([partial(baselines.solve, solver, one) for one in problems], repeats)
        scores = [one.evaluate(own) for one, own in zip(problems, found, strict=True)]
    return {"cpu_s": cpu_s, "scores": scores}


def _gradient(name: str, count: int, repeats: int, **options: int) -> dict[str, Any]:
    """The scheduler alone, on the slots of its own episodes."""
    from qoe_gym import baselines

    env = gym.make(f"qoe_gym:qoe_gym/{name}", action_mode="direct", **options)
    policy, calls, scores = baselines.make("gradient", env), [], []
    for slot in range(count):
        if slot % 3 == 0:
            observation, _ = env.reset(seed=slot)
        calls.append(partial(policy.scheduler, *policy.codec.read(observation)))
        observation, reward, *_ = env.step(policy.predict(observation)[0])
        scores.append(reward)
    return {"cpu_s": _timed(calls, repeats)[0], "scores": scores}


def solvers(count: str = str(GROWTH_PROBLEMS)) -> dict[str, Any]:
    """`rmec`, and each other solver at the id's users and at ten times as many."""
    rmec = _solver("rmec", _problems("MultiServiceLTE-v0", RMEC_PROBLEMS), 2)
    for name in ("outage", "total_rate_bps"):
        rmec[name] = float(np.mean([score.metrics[name] for score in rmec["scores"]]))
    growth: dict[str, list[dict[str, Any]]] = {}
    for system in SYSTEMS:
        snapshot, mobile = f"{system}-v0", f"{system}Mobile-v0"
        config = gym.make(f"qoe_gym/{snapshot}").unwrapped.config
        for factor in (1, 10):
            size = {"n_users": factor * config.n_users}
            # A lowest MOS that is clipped at 1 would hide a change of the score.
            options = {**size, "clip_mos": system != "OFDM"}
            if system == "MultiServiceLTE":  # Quotas that grew could not be met, and end the bound.
                options["plan_users"] = tuple(factor * users for users in config.plan_users)
            problems = _problems(snapshot, int(count), **options)
            found = {
                f"`{name}` on `{snapshot}`": _solver(name, problems, 2)
                for name in ["joint"] * (system in SYSTEMS[:2]) + ["bound"]
            }
            found[f"`gradient` on `{mobile}`"] = _gradient(mobile, int(count), 2, **options)
            for label, result in found.items():
                growth.setdefault(label, []).append(result | size)
    return {"rmec": rmec, "growth": growth}


def episode_bounds() -> dict[str, list[dict[str, Any]]]:
    """The bounds on short episodes, most of which the release does not have."""
    from qoe_gym.baselines import catalog
    from qoe_gym.envs import registry

    episodes: dict[str, dict[str, Any]] = {f"{s}Mobile-v1": {"episode_length": 6} for s in SYSTEMS}
    episodes["DASH-v1"] = {"video_s": 4.0}
    episodes["DASHMobile-v1"] = {"video_s": 4.0, "arrival_spread_s": 1.0}
    growth: dict[str, list[dict[str, Any]]] = {}
    for name, short in episodes.items():
        entry = registry.find(name)
        config = entry.config({})
        for factor in (1, 10):
            options = {**short, "n_users": factor * config.n_users}
            if entry.system == "lte":
                options["plan_users"] = tuple(factor * users for users in config.plan_users)
            cpu_s, (found,) = _timed([partial(catalog.episode_bounds, entry, options, [0])], 1)
            if found is None:
                raise RuntimeError(f"{name} has no bound with {options}")
            run = {"cpu_s": cpu_s, "n_users": options["n_users"]}
            growth.setdefault(f"`bound` on an episode of `{name}`", []).append(run)
    return growth


if __name__ == "__main__":
    jobs: dict[str, Callable[..., Any]] = {
        job.__name__: job for job in (first_step, training, solvers, episode_bounds)
    }
    print(json.dumps(jobs[sys.argv[1]](*sys.argv[2:])))
