"""Keeps a training run and the program that calls it from changing each other."""

# ruff: noqa: NPY002 (SB3 draws from NumPy's global generator)

import random
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch


@contextmanager
def isolated() -> Iterator[None]:
    """One thread of torch inside; afterwards the caller's threads and global generators again."""
    n_threads, states = torch.get_num_threads(), (random.getstate(), np.random.get_state())
    # One thread is the fastest for networks this small, and gives one result for one seed.
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            yield
    finally:
        torch.set_num_threads(n_threads)
        random.setstate(states[0])
        np.random.set_state(states[1])


def seed_global_generators(seed: int) -> None:
    """SB3 draws from these. Its own `seed=` would also reseed every GPU, past restoring."""
    random.seed(seed)
    np.random.seed(seed)
    torch.default_generator.manual_seed(seed)
