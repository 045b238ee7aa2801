"""Counter-based random numbers (SplitMix64: Steele, Lea and Flood).

A draw is a pure function of the seed, the episode, a purpose, a step and a position. Nothing is
consumed, so no action, batch size or thread count can shift what a cell sees. NumPy's generators
carry state and cannot be indexed by cell inside a kernel.
"""

import hashlib
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel


def purpose(name: str) -> int:
    """The number that keeps one use of randomness apart from the others."""
    return zlib.crc32(name.encode())


@kernel
def subkey(key: int, index: int) -> int:
    """Entry `index` of the sequence of `key`: 64 random bits, and a key in its own right."""
    z = np.uint64(key) + (np.uint64(index) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(z ^ (z >> np.uint64(31)))  # type: ignore[return-value]


@kernel
def uniform_at(key: int, index: int) -> float:
    """Uniform on the open interval (0, 1)."""
    return ((subkey(key, index) & (2**52 - 1)) + 0.5) * 2.0**-52


@kernel
def normal_at(key: int, index: int) -> float:
    radius = np.sqrt(-2.0 * np.log(uniform_at(key, 2 * index)))
    return radius * np.cos(2.0 * np.pi * uniform_at(key, 2 * index + 1))


@kernel
def _draw(cells: Ints, keys: Ints, use: int, steps: Ints, count: int, normal: bool) -> Floats:
    values = np.empty((cells.size, count))
    for row, cell in enumerate(cells):
        key = subkey(subkey(keys[cell], use), steps[cell])
        for index in range(count):
            values[row, index] = normal_at(key, index) if normal else uniform_at(key, index)
    return values


@kernel
def _next_episode(cells: Ints, seed_keys: Ints, episodes: Ints, keys: Ints, steps: Ints) -> None:
    for cell in cells:
        keys[cell] = subkey(seed_keys[cell], episodes[cell])
        episodes[cell] += 1
        steps[cell] = 0


class Streams:
    """Each cell's key for its current episode, and the number of steps taken in it."""

    def __init__(self, n_cells: int) -> None:
        self.keys = np.zeros(n_cells, np.int64)
        self.steps = np.zeros(n_cells, np.int64)
        self._seed_keys = np.random.default_rng().integers(2**63, size=n_cells)
        self.seeds = list(range(n_cells))  # as given; without one, the cell's number
        self.episodes = np.zeros(n_cells, np.int64)  # begun since the seed
        # Users' functions by option, as `function(cell, *arguments)`: their state is a cell's own.
        self.functions: dict[str, Callable[..., Any]] = {}

    def seed(self, cell: int, seed: int) -> None:
        digest = hashlib.blake2b(str(int(seed)).encode(), digest_size=8).digest()
        self._seed_keys[cell] = int.from_bytes(digest, "little", signed=True)
        self.seeds[cell], self.episodes[cell] = int(seed), 0

    def take_over(self, cell: int, other: "Streams", its_cell: int) -> None:
        """The next episode of `cell` is the one that `other` would begin in `its_cell`."""
        self._seed_keys[cell] = other._seed_keys[its_cell]
        self.seeds[cell], self.episodes[cell] = other.seeds[its_cell], other.episodes[its_cell]

    def redraw_future(self, rng: np.random.Generator) -> None:
        self.keys[:], self._seed_keys[:] = rng.integers(2**63, size=(2, self.keys.size))

    def next_episode(self, cells: Ints) -> None:
        _next_episode(cells, self._seed_keys, self.episodes, self.keys, self.steps)

    def uniform(self, cells: Ints, use: int, count: int) -> Floats:
        """`[len(cells), count]` numbers in (0, 1), new at every step."""
        return _draw(cells, self.keys, use, self.steps, count, False)

    def normal(self, cells: Ints, use: int, count: int) -> Floats:
        return _draw(cells, self.keys, use, self.steps, count, True)

    def generator(self, cell: int, use: int) -> np.random.Generator:
        """A NumPy generator for users' own models, new at every step."""
        return np.random.default_rng([int(self.keys[cell]) % 2**64, use, int(self.steps[cell])])
