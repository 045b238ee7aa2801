"""Frequency-selective Rayleigh fading, as one long closed track that all links travel along.

Each link starts at a random row and advances with its user's speed. A gain is then one look-up,
at any time, so a slot costs nothing for the links that carry nothing.
"""

from functools import lru_cache

import numpy as np

from qoe_gym.kernels.arrays import Floats32, Ints
from qoe_gym.nr.link import N_BLOCKS
from qoe_gym.radio.fading import PROFILES

N_ROWS = 2**14
ROWS_PER_WAVELENGTH = 32
_N_FREQUENCIES = 9  # over which a block's gain is the mean
_N_CANDIDATES, _LEAST_JUMP = 256, N_ROWS // 16


@lru_cache(maxsize=8)
def fading_track(profile: str, block_hz: float) -> Floats32:
    """Power gains `[row, block]` with mean 1. Each tap of the profile has Clarke's spectrum."""
    if profile == "none":
        return np.ones((N_ROWS, N_BLOCKS), np.float32)
    delay_ns, power_db = (np.array(values, float) for values in PROFILES[profile])
    doppler = np.fft.fftfreq(N_ROWS) * ROWS_PER_WAVELENGTH  # as a share of the largest
    edges = doppler + np.array([[-0.5], [0.5]]) * ROWS_PER_WAVELENGTH / N_ROWS
    line_power = np.diff(np.arcsin(edges.clip(-1.0, 1.0)), axis=0)
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random((len(delay_ns), N_ROWS)))
    taps = np.fft.ifft(np.sqrt(line_power) * phases) * 10.0 ** (power_db[:, None] / 20.0)
    gain = np.zeros((N_ROWS, N_BLOCKS))
    for offset in np.arange(_N_FREQUENCIES) / _N_FREQUENCIES:
        turns = np.outer(delay_ns * 1e-9, (np.arange(N_BLOCKS) + offset) * block_hz)
        gain += abs(taps.T @ np.exp(-2j * np.pi * turns)) ** 2
    return np.ascontiguousarray(gain / gain.mean(axis=0), np.float32)


def similar_rows(track: Floats32, rows: Ints, rng: np.random.Generator) -> Ints:
    """For each row, the most alike of some random ones that lie far from it."""
    jumps = rng.integers(_LEAST_JUMP, N_ROWS - _LEAST_JUMP, (*rows.shape, _N_CANDIDATES))
    others = (rows[..., None] + jumps) % N_ROWS
    distance = np.square(np.sqrt(track[others]) - np.sqrt(track[rows])[..., None, :]).sum(axis=-1)
    return np.take_along_axis(others, distance.argmin(axis=-1)[..., None], axis=-1)[..., 0]
