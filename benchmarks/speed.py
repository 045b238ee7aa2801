"""Every environment beside mobile-env, and how its cost grows.

python benchmarks/speed.py [throughput] [profile] [share] [scaling] [startup] [memory]
"""

import math
import os
import subprocess
import sys
import time
import timeit
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from qoe_gym.envs import registry
from qoe_gym.evaluation.tables import Table
from qoe_gym.kernels import threads
from qoe_gym.kernels.streams import Streams
from qoe_gym.options.config import SlotConfig
from qoe_gym.radio.channel import Channel
from qoe_gym.radio.mean_channel import Site

# A viewer's steps are chunks, not slots; benchmarks/abr.py times those of ABR-v0.
SYSTEMS = ("ofdm", "cognitive", "bandwidth", "lte", "dash")
ENTRIES = [e for e in registry.ENTRIES if e.system in SYSTEMS and "DASHClient" not in e.name]
LATEST = [entry for entry in ENTRIES if entry.name.endswith("-v1")]
SUBCHANNEL_OPTIONS = ("n_subchannels", "n_blocks", "n_subcarriers")
WINDOW_S, WINDOWS, ROUNDS = 0.08, 3, 6
MEMORY_STEPS = 40_000

Row = dict[str, str]


def subchannel_option(config: Any) -> str | None:
    return next((name for name in SUBCHANNEL_OPTIONS if hasattr(config, name)), None)


def stepper(env: Any) -> Callable[[], float]:
    """A function that takes one random step, with any reset, and returns the slots that it took."""
    env.reset(seed=0)
    env.action_space.seed(0)
    config = getattr(env.unwrapped, "config", None)
    slot_s = getattr(config, "slot_s", None)  # Looking in vain takes a tenth of a step.
    is_vector = isinstance(env, gym.vector.VectorEnv)
    clock_s = np.zeros(env.num_envs if is_vector else 1)
    only_reset = np.zeros(clock_s.size, np.bool_)  # the cells that the next step only resets

    def step() -> float:
        _, _, terminated, truncated, info = env.step(env.action_space.sample())
        if not is_vector and (terminated or truncated):
            env.reset()
        if slot_s is None:
            if not is_vector:
                return 1
            n_stepped = np.count_nonzero(~only_reset)
            only_reset[:] = terminated | truncated
            return n_stepped
        before_s = clock_s.copy()  # DASH's steps differ in length.
        clock_s[:] = info.get("time_s", 0.0)
        return float(np.maximum(clock_s - before_s, 0).sum() / slot_s)

    return step


def window(work: Callable[[], float], least_calls: int) -> tuple[float, float, float]:
    """The work done in whole multiples of `least_calls`, its seconds and its CPU seconds."""
    done, start_s, start_cpu_s = 0.0, time.perf_counter(), time.process_time()
    while time.perf_counter() - start_s < WINDOW_S:
        done += sum(work() for _ in range(least_calls))
    return done, time.perf_counter() - start_s, time.process_time() - start_cpu_s


def per_second(work: Callable[[], float], least_calls: int = 1) -> float:
    work()
    done, spent_s, _ = np.array([window(work, least_calls) for _ in range(WINDOWS)]).T
    return float(np.median(done / spent_s))


def fading_us(config: Any) -> float | None:
    """One thread's time to draw one cell's fading for one slot."""
    if config.fading == "none":
        return None
    option = subchannel_option(config)
    same = {name: getattr(config, name) for name in ("n_users", "fading", "report_delay_s")}
    n_subchannels = getattr(config, option) if option else 1
    channel = Channel(SlotConfig(**same), Streams(64), Site(0.0), n_subchannels, 15e3)
    cells, former = np.arange(64), threads.set_thread_count(1)
    channel.start(cells)
    microseconds = 1e6 / per_second(lambda: channel.draw_fading(cells) or 64)
    threads.set_thread_count(former)
    return microseconds


def throughput() -> Iterator[Row]:
    os.environ["PYGAME_HIDE_SUPPORT_PROMPT"] = "1"
    peer = stepper(gym.make("mobile_env:mobile-small-central-v0"))
    for entry in ENTRIES:
        config = entry.config({})
        single, vector = stepper(gym.make(entry.env_id)), stepper(gym.make_vec(entry.env_id, 256))
        for step in (peer, single, vector) * 2:  # Kernels load, and a snapshot's batch resets.
            step()
        # The rounds cover an episode with its reset, and a snapshot's step is never without one.
        calls = 2 * math.ceil((getattr(config, "episode_length", 19) + 1) / (2 * ROUNDS))
        works = [(peer, 50), (single, 10), (vector, calls)]
        # The three take turns, so that a slow spell of the machine hits them alike.
        done, spent_s, cpu_s = np.sum([[window(*w) for w in works] for _ in range(ROUNDS)], 0).T
        peer_us, single_us, vector_us = 1e6 * spent_s / done
        floor_us, cpu_us = fading_us(config), 1e6 * cpu_s[2] / done[2]
        yield {
            "id": entry.name,
            "mobile-env, steps/s": f"{1e6 / peer_us:,.0f}",
            "one, µs": f"{single_us:.1f}",
            "one, ratio": f"{peer_us / single_us:.0f}",
            "256, µs a cell": f"{vector_us:.1f}",
            "256, ratio": f"{peer_us / vector_us:.0f}",
            "cores busy": f"{cpu_us / vector_us:.2f}",
            "fading alone, µs": "none" if floor_us is None else f"{floor_us:.1f}",
            "256, CPU over fading": "" if floor_us is None else f"{cpu_us / floor_us:.1f}",
        }


def profile() -> Iterator[Row]:
    """Where a batch of 256 spends its time in the Mobile ids, on one thread."""
    for entry in ENTRIES:
        if "Mobile" not in entry.name or entry.system == "dash":
            continue
        env = gym.make_vec(entry.env_id, 256)
        step, simulator = stepper(env), env.unwrapped.simulator
        for _ in range(5):
            step()
        cells, score = simulator.all_cells, np.zeros(256)
        stages = {
            "movement": partial(simulator.channel.mean.advance, cells),
            "fading": partial(simulator.channel.draw_fading, cells),
            "slot set-up": partial(simulator._begin_slot, cells),
            "decoding": partial(
                simulator._transmit, simulator.checked_actions(env.action_space.sample())
            ),
            "observing": simulator.observe,
        }
        if simulator.config.shaped_reward:
            stages["shaping"] = partial(simulator._lead, score, simulator.population.average_bps)
        former, row = threads.set_thread_count(1), {"id": entry.name}
        for name, stage in stages.items():
            row[f"{name}, µs"] = f"{1e6 * min(timeit.repeat(stage, number=1)) / 256:.1f}"
        threads.set_thread_count(former)
        yield row


def share() -> Iterator[Row]:
    import torch
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import VecEnvWrapper

    from qoe_gym.agents import make_vec_env

    class Timed(VecEnvWrapper):
        spent_s = 0.0

        def reset(self) -> Any:
            return self.venv.reset()

        def step_wait(self) -> Any:
            start_s = time.perf_counter()
            step = self.venv.step_wait()
            self.spent_s += time.perf_counter() - start_s
            return step

    torch.set_num_threads(1)
    for entry in LATEST:
        if "Mobile" not in entry.name and entry.system != "dash":
            env = Timed(make_vec_env(entry.env_id, 16, seed=0))
            model = PPO("MlpPolicy", env, n_steps=128, seed=0).learn(2048)
            env.spent_s, start_s = 0.0, time.perf_counter()
            model.learn(2048)
            spent = env.spent_s / (time.perf_counter() - start_s)
            yield {"id": entry.name, "share of PPO's time": f"{spent:.1%}"}


def cost(env_id: str, n_cells: int, **options: Any) -> np.ndarray:
    """Seconds a step, and the most bytes held at once."""
    tracemalloc.start()
    step = stepper(gym.make_vec(env_id, n_cells, **options))
    step(), step()
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([1 / per_second(lambda: step() * 0 + 1, 2), peak_bytes])


def scaling() -> Iterator[Row]:
    former = threads.set_thread_count(1)  # A second thread would flatter the larger size.
    for entry in LATEST:
        config = entry.config({})
        cost(entry.env_id, 1)
        base = cost(entry.env_id, 32)
        grown = {"cells": cost(entry.env_id, 320)}
        if option := subchannel_option(config):
            grown["subchannels"] = cost(entry.env_id, 32, **{option: 10 * getattr(config, option)})
        row = {"id": entry.name}
        for name, larger in grown.items():
            for measure, ratio in zip(("time", "memory"), larger / base, strict=True):
                row[f"10× {name}: {measure}"] = f"{ratio:.1f}"
        yield row
    threads.set_thread_count(former)


def startup() -> Iterator[Row]:
    for entry in LATEST:
        script = (
            f"import gymnasium as gym; env = gym.make('qoe_gym:{entry.env_id}');"
            "env.reset(); env.step(env.action_space.sample())"
        )
        stepper(gym.make(entry.env_id))()  # fills the cache
        start_s = time.perf_counter()
        subprocess.run([sys.executable, "-c", script], check=True)
        elapsed_s = time.perf_counter() - start_s
        yield {"id": entry.name, "first step, s": f"{elapsed_s:.2f}"}


def memory() -> Iterator[Row]:
    import psutil

    for entry in LATEST:
        step, resident_bytes = stepper(gym.make_vec(entry.env_id, 32)), []
        for slots in (MEMORY_STEPS // 8, MEMORY_STEPS):
            while slots > 0:
                slots -= step()
            resident_bytes.append(psutil.Process().memory_info().rss)
        growth_mb = (resident_bytes[1] - resident_bytes[0]) / 1e6
        yield {"id": entry.name, f"growth over {MEMORY_STEPS:,} steps, MB": f"{growth_mb:.1f}"}


SECTIONS = {part.__name__: part for part in (throughput, profile, share, scaling, startup, memory)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"unknown section {unknown.pop()!r}; choose from {', '.join(SECTIONS)}")
    for section in sys.argv[1:] or SECTIONS:
        rows = list(SECTIONS[section]())
        header = list(max(rows, key=len))
        cells = [[row.get(column, "") for column in header] for row in rows]
        print(Table(header, cells).to_markdown(), flush=True)
