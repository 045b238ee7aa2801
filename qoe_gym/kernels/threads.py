"""Split a kernel's cells over threads.

Kernels release the GIL, so plain threads do. Numba's own pools either abort after `fork` (OpenMP)
or when two threads call them (workqueue), and OpenMP's idle threads spin against torch's.
"""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import Any

import numba

from qoe_gym.kernels.arrays import Ints

# Below this many array entries, waking a thread costs more than it saves.
_ENTRIES_PER_THREAD = 50_000
_n_threads: int = numba.config.NUMBA_NUM_THREADS
_this_thread = threading.local()


def set_thread_count(count: int) -> int:
    """Use at most `count` threads from now on, and return the former count."""
    global _n_threads
    former, _n_threads = _n_threads, count
    return former


@cache
def _pool(process_id: int, n_workers: int) -> ThreadPoolExecutor:
    # Keyed by process, because a forked child inherits the pool without its threads.
    return ThreadPoolExecutor(n_workers, thread_name_prefix="qoe_gym")


def for_cells(
    cell_kernel: Callable[..., None], cells: Ints, entries_per_cell: int, *arguments: Any
) -> None:
    """Run `cell_kernel(cells, *arguments)`, which must write only to its own cells' rows.

    It may be a Python function that calls several kernels, which then wake the threads only once.
    """
    n_cells = len(cells)
    n_parts = n_cells * entries_per_cell // _ENTRIES_PER_THREAD
    if n_parts >= 2:
        n_parts = (
            1 if getattr(_this_thread, "has_part", False) else min(n_parts, n_cells, _n_threads)
        )
    if n_parts < 2:
        cell_kernel(cells, *arguments)
        return
    own, *others = (
        cells[part * n_cells // n_parts : (part + 1) * n_cells // n_parts]
        for part in range(n_parts)
    )
    pool = _pool(os.getpid(), _n_threads - 1)
    futures = [pool.submit(_run_part, cell_kernel, part, *arguments) for part in others]
    try:
        _run_part(cell_kernel, own, *arguments)
    finally:
        wait(futures)
    for future in futures:
        future.result()


def _run_part(cell_kernel: Callable[..., None], cells: Ints, *arguments: Any) -> None:
    _this_thread.has_part = True  # A part that was split again would wait for its own thread.
    try:
        cell_kernel(cells, *arguments)
    finally:
        _this_thread.has_part = False
