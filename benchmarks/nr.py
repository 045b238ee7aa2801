"""The NR ids against real time and beside Sionna SYS, and how their cost grows.

python benchmarks/nr.py [largest] [real_time] [scaling] [sionna]

All on one thread, in CPU time, through Gymnasium with the action 0 (proportional fair). `sionna`
needs `pip install sionna-no-rt` and a C++ compiler, and at first compiles for half a minute.
"""

import resource
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from importlib.metadata import version
from importlib.util import find_spec
from typing import Any

import gymnasium as gym
import numpy as np

from qoe_gym.evaluation.tables import Table
from qoe_gym.kernels import threads
from qoe_gym.nr.link import DATA_SYMBOLS, N_BLOCKS

ALL_AT_ONCE = {"session_share": (1, 1)}  # By default, sessions come and go.
FULL_BUFFERS = {**ALL_AT_ONCE, "service_shares": (0, 1, 0, 0, 0), "file_bits": 1e11}
UNSHAPED = {"shaped_reward": False}  # The shaped reward plays each episode twice.
N_USERS, N_ROUNDS = 20, 5
BATCH, WINDOW_S = 256, 0.3
# Cells at once, and whether under `torch.compile`.
SIONNA_FORMS = ((1, False), (BATCH, False), (BATCH, True))

Row = dict[str, str]


class Episodes:
    def __init__(self, name: str, **options: Any) -> None:
        self._env: Any = gym.make(f"qoe_gym/{name}", **options)
        self.config = self._env.unwrapped.config
        self.n_slots = self.config.episode_length * self.config.slots_per_step
        self.length_s = self.n_slots * self.config.slot_s

    def cpu_s(self, seed: int) -> float:
        action, start_s = np.zeros(self._env.action_space.shape, np.float32), time.process_time()
        self._env.reset(seed=seed)
        while not self._env.step(action)[2]:
            pass
        return time.process_time() - start_s


def largest() -> Iterator[Row]:
    """It runs first, because the peak is that of the whole process, with any compiling."""
    sizes = {"n_sites": 19, "n_cells": 57, "n_users": 570, "episode_length": 50}
    episodes = Episodes("NRNetwork-v0", **sizes, **ALL_AT_ONCE)
    cpu_s = episodes.cpu_s(0)
    unit = 1 if sys.platform == "darwin" else 1024
    yield {
        "network": "57 cells, 570 users in session",
        "peak memory, MB": f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6:.0f}",
        "× real time": f"{episodes.length_s / cpu_s:.1f}",
    }


def real_time() -> Iterator[Row]:
    cases: dict[str, tuple[str, dict[str, Any]]] = {
        "one cell, 20 users in session": ("NRCell-v0", {"n_users": N_USERS, **ALL_AT_ONCE}),
        "the same with full buffers": ("NRCell-v0", {"n_users": N_USERS, **FULL_BUFFERS}),
        **{name: (name, {}) for name in ("NRCell-v0", "NRSlicing-v0", "NRNetwork-v0")},
    }
    for label, (name, options) in cases.items():
        both = Episodes(name, **options), Episodes(name, **options, **UNSHAPED)
        shaped, unshaped = np.transpose(
            [[one.cpu_s(seed) / one.length_s for one in both] for seed in range(2 * N_ROUNDS)]
        )
        yield {
            "20 MHz, slots of 1 ms": label,
            "× real time": f"{1 / shaped.mean():.0f}",
            "slowest episode": f"{1 / shaped.max():.0f}",
            "with shaped_reward=False": f"{1 / unshaped.mean():.0f}",
        }


def cost(name: str, **options: Any) -> np.ndarray:
    """Seconds an episode, and the most bytes held at once."""
    options = {"episode_length": 50, **UNSHAPED, **options}
    tracemalloc.start()
    episodes = Episodes(name, **options)
    episodes.cpu_s(0)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([np.mean([episodes.cpu_s(seed) for seed in range(N_ROUNDS)]), peak_bytes])


def scaling() -> Iterator[Row]:
    city = {"n_sites": 19, "episode_length": 10, **ALL_AT_ONCE}
    cases: dict[str, tuple[str, dict[str, Any], dict[str, int]]] = {
        "users of a cell, from 20": ("NRCell-v0", ALL_AT_ONCE, {"n_users": 20}),
        "the same with full buffers": ("NRCell-v0", FULL_BUFFERS, {"n_users": 20}),
        "the same, from 100": ("NRCell-v0", FULL_BUFFERS, {"n_users": 100}),
        "users of 57 cells, from 57": ("NRNetwork-v0", {**city, "n_cells": 57}, {"n_users": 57}),
        "users and cells, from 50 in 5": ("NRNetwork-v0", city, {"n_users": 50, "n_cells": 5}),
        "steps, from 50": ("NRCell-v0", ALL_AT_ONCE, {"episode_length": 50}),
        "slots of a step, from 100": ("NRCell-v0", ALL_AT_ONCE, {"slots_per_step": 100}),
    }
    for label, (name, options, sizes) in cases.items():
        grown = {option: 10 * size for option, size in sizes.items()}
        time_ratio, memory_ratio = cost(name, **options, **grown) / cost(name, **options, **sizes)
        yield {"10 times the": label, "time": f"{time_ratio:.1f}", "memory": f"{memory_ratio:.1f}"}


def _calls_per_s(call: Callable[[], object]) -> float:
    count, start_s = 0, time.process_time()
    while (spent_s := time.process_time() - start_s) < WINDOW_S:
        call()
        count += 1
    return count / spent_s


def sionna() -> Iterator[Row]:
    """A link-slot is one user in one slot. Both sides play one cell, and a batch of such cells."""
    from nr_sionna import Slots

    options: dict[str, Any] = {"n_users": N_USERS, **FULL_BUFFERS, **UNSHAPED}
    one = Episodes("NRCell-v0", **options)
    batch = gym.make_vec("qoe_gym/NRCell-v0", BATCH, **options)
    batch.reset(seed=0)
    step = partial(batch.step, np.zeros(batch.action_space.shape, np.float32))
    # Each call, and the cell-slots that it plays.
    calls: dict[str, tuple[Callable[[], object], int]] = {
        "ours, 1 cell": (partial(one.cpu_s, 0), one.n_slots),
        f"ours, {BATCH} cells": (step, BATCH * one.config.slots_per_step),
    }
    n_ours = len(calls)
    symbols = round(DATA_SYMBOLS * one.config.n_resource_blocks / N_BLOCKS)
    slots = Slots(N_USERS, N_BLOCKS, symbols)
    for n_cells, is_compiled in SIONNA_FORMS:
        name = f"Sionna SYS {version('sionna-no-rt')}, {n_cells} cell{'s' * (n_cells > 1)}"
        calls[name + ", compiled" * is_compiled] = slots.player(n_cells, is_compiled), n_cells
    for call, _ in 3 * list(calls.values()):
        call()
    # They take turns, so that a slow spell of the machine hits them alike.
    rates = N_USERS * np.array(
        [
            [n_slots * _calls_per_s(call) for call, n_slots in calls.values()]
            for _ in range(N_ROUNDS)
        ]
    )
    for index, name in enumerate(calls):
        own = rates[:, index]
        yield {"20 users with full buffers": name, "link-slots/s": f"{np.median(own):,.0f}"} | {
            f"{ours}, over it": f"{np.median(rates[:, at] / own):.1f}" * (index >= n_ours)
            for at, ours in enumerate(list(calls)[:n_ours])
        }


SECTIONS = {part.__name__: part for part in (largest, real_time, scaling, sionna)}

if __name__ == "__main__":
    chosen = set(sys.argv[1:] or SECTIONS)
    if unknown := chosen - set(SECTIONS):
        sys.exit(f"unknown section {unknown.pop()!r}; choose from {', '.join(SECTIONS)}")
    if "sionna" in chosen and find_spec("sionna") is None:
        sys.exit("install sionna-no-rt, or name the other sections: largest real_time scaling")
    threads.set_thread_count(1)
    for warm_up in ("NRCell-v0", "NRSlicing-v0"):
        Episodes(warm_up, episode_length=2).cpu_s(0)
    for section in (part for name, part in SECTIONS.items() if name in chosen):
        rows = list(section())
        print(Table(list(rows[0]), [list(row.values()) for row in rows]).to_markdown(), flush=True)
