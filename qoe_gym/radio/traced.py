"""Users whose mean SNR is played back from measured traces."""

import numpy as np

from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.streams import Streams, purpose, uniform_at
from qoe_gym.options.config import ChannelConfig
from qoe_gym.traces.bank import TraceBank, open_bank, snr_db_at, throughput_bps_at

_CHOICE = purpose("trace choice")
# A fork picks among so many places, none within this share of a lap of the true one.
_CANDIDATES, _KEPT_CLEAR = 32, 0.1


class TracedUsers:
    """Each reset gives every user a `trace[cell, user]` of the `bank` and an `offset_s` in it."""

    fixed_parts = ("bank",)

    def __init__(self, config: ChannelConfig, streams: Streams, step_s: float) -> None:
        assert config.traces is not None
        self.bank = open_bank(
            config.traces,
            split=config.trace_split,
            test_fraction=config.trace_test_fraction,
            options=config.trace_options or {},
        )
        shape = (streams.keys.size, config.n_users)
        self.trace = np.zeros(shape, np.int64)
        self.offset_s = np.zeros(shape)
        self.ahead_s = np.zeros(shape[0])  # of the steps, where a cell has a clock of its own
        self._streams, self._step_s = streams, step_s

    def start(self, cells: Ints) -> None:
        draws = self._streams.uniform(cells, _CHOICE, 2 * self.trace.shape[1])
        self.trace[cells] = draws[:, 0::2] * self.bank.duration_s.size
        self.offset_s[cells] = draws[:, 1::2] * self.bank.duration_s[self.trace[cells]]

    def snr_db(self, cells: Ints) -> Floats:
        steps = self._streams.steps
        return _play(cells, self.bank, self.trace, self.offset_s, steps, self._step_s)

    def redraw_future(self, rng: np.random.Generator) -> None:
        now_s = self._streams.steps * self._step_s + self.ahead_s
        for (cell, user), key in np.ndenumerate(rng.integers(2**63, size=self.trace.shape)):
            place = int(self.trace[cell, user]), float(self.offset_s[cell, user] + now_s[cell])
            self.trace[cell, user], time_s = similar_place(self.bank, *place, int(key))
            self.offset_s[cell, user] = time_s - now_s[cell]


@kernel
def similar_place(bank: TraceBank, trace: int, time_s: float, key: int) -> tuple[int, float]:
    """Where a fork goes on, since a recording has only one future: a trace and a time in it.

    Of some places drawn as `start` draws them, it is the one whose value is nearest the present.
    """
    lap_s, is_throughput = bank.duration_s[trace], bank.is_throughput[trace]
    present = _recorded(bank, trace, time_s)
    best, least_gap, n_tried = (trace, (time_s + 0.5 * lap_s) % lap_s), np.inf, 0
    for draw in range(8 * _CANDIDATES):
        other = int(uniform_at(key, 2 * draw) * len(bank.duration_s))
        other_s = uniform_at(key, 2 * draw + 1) * bank.duration_s[other]
        is_near = (
            other == trace and ((other_s - time_s) / lap_s + _KEPT_CLEAR) % 1 < 2 * _KEPT_CLEAR
        )
        if bank.is_throughput[other] == is_throughput and not is_near and n_tried < _CANDIDATES:
            gap, n_tried = abs(_recorded(bank, other, other_s) - present), n_tried + 1
            if gap < least_gap:
                best, least_gap = (other, other_s), gap
    return best


@kernel
def _recorded(bank: TraceBank, trace: int, time_s: float) -> float:
    if bank.is_throughput[trace]:
        return throughput_bps_at(bank, trace, time_s)
    return snr_db_at(bank, trace, time_s)


@kernel
def _play(
    cells: Ints, bank: TraceBank, trace: Ints, offset_s: Floats, steps: Ints, step_s: float
) -> Floats:
    snr_db = np.empty((cells.size, trace.shape[1]))
    for row, cell in enumerate(cells):
        for user in range(trace.shape[1]):
            time_s = offset_s[cell, user] + steps[cell] * step_s
            snr_db[row, user] = snr_db_at(bank, trace[cell, user], time_s)
    return snr_db
