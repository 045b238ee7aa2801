"""Synthetic throughput, from steady broadband to a train that passes through tunnels.

Each trace draws its own character, so a client has to find out what kind of link it is on. The
logarithm of the rate is the trace's level, plus a slow drift, plus plateaus, plus fast noise.
"""

import math

import numpy as np

from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.streams import normal_at, purpose, subkey, uniform_at

ROW_S = 1.0
TRACE_PURPOSE = purpose("synthetic trace")

# Levels are multiples of the unit. Most lie where the choice of bitrate matters.
_USUAL_LEVEL, _FAST_LEVEL, _FAST_SHARE = (0.25, 3.0), (3.0, 30.0), 0.15
# Standard deviations of the logarithm on the roughest link, and the times for which each holds.
_DRIFT, _DRIFT_S = 0.9, (5.0, 100.0)
_PLATEAU, _PLATEAU_S = 0.7, (5.0, 120.0)
_NOISE = 0.5
_OUTAGE_SHARE, _BETWEEN_OUTAGES_S, _OUTAGE_S, _OUTAGE_DEPTH = 0.3, (40.0, 400.0), (1.0, 12.0), 0.1


class Branches:
    """The keys of each cell's trace: its episode's, and one for every fork since."""

    def __init__(self, n_cells: int) -> None:
        self._episode_keys = np.zeros(n_cells, np.int64)
        self._forks: dict[int, list[tuple[int, int]]] = {}

    def start(self, cells: Ints, keys: Ints) -> None:
        self._episode_keys[cells] = keys[cells]
        for cell in cells.tolist() if self._forks else ():
            self._forks.pop(cell, None)

    def redraw_after(
        self, cell: int, row: int, rng: np.random.Generator, unit_bps: float, rates_bps: Floats
    ) -> None:
        """The trace goes on from `row` with its character, drift, plateau and outage of then."""
        earlier = [fork for fork in self._forks.get(cell, ()) if fork[0] < row]
        self._forks[cell] = forks = [*earlier, (row, int(rng.integers(2**63)))]
        key = subkey(self._episode_keys[cell], TRACE_PURPOSE)
        _draw_branching(key, np.array(forks), unit_bps, rates_bps)


@kernel
def _log_uniform(limits: tuple[float, float], uniform: float) -> float:
    return limits[0] * (limits[1] / limits[0]) ** uniform


@kernel
def _bell(bits: int) -> float:
    """Mean 0 and variance 1 from three fields of 10 bits: far cheaper than a normal draw."""
    return ((bits & 1023) + (bits >> 10 & 1023) + (bits >> 20 & 1023) - 1534.5) / 512.0


@kernel
def _exponential(key: int, index: int, mean: float) -> float:
    return -mean * math.log(uniform_at(key, index))


@kernel
def draw_throughput(key: int, unit_bps: float, throughput_bps: Floats) -> None:
    """Fill `throughput_bps` with the rows, `ROW_S` each, of the trace of `key`. All are positive.

    `unit_bps` is the middle of the video's ladder. A longer array continues the same trace.
    """
    _draw_branching(key, np.empty((0, 2), np.int64), unit_bps, throughput_bps)


@kernel
def _draw_branching(key: int, forks: Ints, unit_bps: float, throughput_bps: Floats) -> None:
    """Each of `forks`, in ascending order, is a row and the key of all that comes after it."""
    traits, rows, plateaus, outages = subkey(key, 0), subkey(key, 1), subkey(key, 2), subkey(key, 3)
    levels = _FAST_LEVEL if uniform_at(traits, 0) < _FAST_SHARE else _USUAL_LEVEL
    level_bps = unit_bps * _log_uniform(levels, uniform_at(traits, 1))
    roughness = math.sqrt(uniform_at(traits, 2))
    drift_spread = _DRIFT * roughness * uniform_at(traits, 3)
    plateau_spread = _PLATEAU * roughness * uniform_at(traits, 4)
    noise_spread = _NOISE * roughness * uniform_at(traits, 5)
    memory = math.exp(-ROW_S / _log_uniform(_DRIFT_S, uniform_at(traits, 6)))
    plateau_s = _log_uniform(_PLATEAU_S, uniform_at(traits, 7))
    between_s = _log_uniform(_BETWEEN_OUTAGES_S, uniform_at(traits, 8))
    outage_s = _log_uniform(_OUTAGE_S, uniform_at(traits, 9))
    has_outages = uniform_at(traits, 10) < _OUTAGE_SHARE
    depth = _OUTAGE_DEPTH * uniform_at(traits, 11) ** 2

    drift = drift_spread * normal_at(traits, 6)
    innovation = drift_spread * math.sqrt(1.0 - memory * memory)
    plateau = plateau_ends_s = outage_ends_s = 0.0
    outage_starts_s = _exponential(outages, 0, between_s) if has_outages else math.inf
    n_passed = 0
    for row in range(len(throughput_bps)):
        now_s = row * ROW_S
        if now_s >= plateau_ends_s:
            plateau = plateau_spread * _bell(subkey(plateaus, 2 * row))
            plateau_ends_s = now_s + _exponential(plateaus, 2 * row + 1, plateau_s)
        if now_s >= outage_starts_s:
            outage_ends_s = now_s + _exponential(outages, 2 * row, outage_s)
            outage_starts_s = outage_ends_s + _exponential(outages, 2 * row + 1, between_s)
        bits = subkey(rows, row)
        drift = memory * drift + innovation * _bell(bits)
        rate_bps = level_bps * math.exp(drift + plateau + noise_spread * _bell(bits >> 32))
        throughput_bps[row] = rate_bps * depth if now_s < outage_ends_s else rate_bps
        if n_passed < len(forks) and forks[n_passed, 0] == row:
            key, n_passed = forks[n_passed, 1], n_passed + 1
            waits, rows = subkey(key, 0), subkey(key, 1)
            plateaus, outages = subkey(key, 2), subkey(key, 3)
            # The times still to wait are exponential, however long the wait has been.
            plateau_ends_s = now_s + _exponential(waits, 0, plateau_s)
            if now_s < outage_ends_s:
                outage_ends_s = now_s + _exponential(waits, 1, outage_s)
            if has_outages:
                outage_starts_s = max(outage_ends_s, now_s) + _exponential(waits, 2, between_s)
