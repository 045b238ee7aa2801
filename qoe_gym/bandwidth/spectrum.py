"""Each cell's total bandwidth: pinned, new at every step, or dropping and recovering."""

import math

import numpy as np

from qoe_gym.bandwidth.config import BandwidthConfig
from qoe_gym.kernels.arrays import Bools, Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.streams import Streams, purpose, subkey, uniform_at

_SPECTRUM = purpose("spectrum")


class Spectrum:
    """Drops follow a two-state Markov process, and each has a level of its own, drawn uniformly."""

    def __init__(self, config: BandwidthConfig, streams: Streams) -> None:
        self.total_hz = np.zeros(streams.keys.size)
        self._dropped = np.zeros(streams.keys.size, np.bool_)
        self._streams = streams
        self._range_hz = config.min_bandwidth_hz, config.max_bandwidth_hz
        if config.bandwidth_hz is not None:
            self._range_hz = config.bandwidth_hz, config.bandwidth_hz
        self._dropped_share, self._mixing = 1.0, 1.0
        if config.mean_drop_s is not None:
            self._dropped_share = 1.0 / (1.0 + config.mean_full_s / config.mean_drop_s)
            switches = config.step_s / config.mean_drop_s + config.step_s / config.mean_full_s
            self._mixing = -math.expm1(-switches)

    def draw(self, cells: Ints) -> None:
        _drop_and_recover(
            cells, self._streams.keys, self._streams.steps, *self._range_hz,
            self._dropped_share, self._mixing, self._dropped, self.total_hz,
        )  # fmt: skip


@kernel
def _drop_and_recover(
    cells: Ints,
    keys: Ints,
    steps: Ints,
    lowest_hz: float,
    full_hz: float,
    dropped_share: float,
    mixing: float,
    dropped: Bools,
    total_hz: Floats,
) -> None:
    for cell in cells:
        key = subkey(subkey(keys[cell], _SPECTRUM), steps[cell])
        memory = 1.0 - mixing if steps[cell] > 0 else 0.0
        was_dropped = dropped[cell] and memory > 0.0
        dropped[cell] = uniform_at(key, 0) < (1.0 - memory) * dropped_share + memory * was_dropped
        if not dropped[cell]:
            total_hz[cell] = full_hz
        elif not was_dropped:
            total_hz[cell] = lowest_hz + (full_hz - lowest_hz) * uniform_at(key, 1)
