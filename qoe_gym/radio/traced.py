"""Users whose mean SNR is played back from measured traces."""

import numpy as np

from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.streams import Streams, purpose
from qoe_gym.options.config import ChannelConfig
from qoe_gym.traces.bank import TraceBank, open_bank, snr_db_at

_CHOICE = purpose("trace choice")


class TracedUsers:
    """Each reset gives every user a `trace[cell, user]` of the `bank` and an `offset_s` in it."""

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
        self._streams, self._step_s = streams, step_s

    def start(self, cells: Ints) -> None:
        draws = self._streams.uniform(cells, _CHOICE, 2 * self.trace.shape[1])
        self.trace[cells] = draws[:, 0::2] * self.bank.duration_s.size
        self.offset_s[cells] = draws[:, 1::2] * self.bank.duration_s[self.trace[cells]]

    def snr_db(self, cells: Ints) -> Floats:
        steps = self._streams.steps
        return _play(cells, self.bank, self.trace, self.offset_s, steps, self._step_s)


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
