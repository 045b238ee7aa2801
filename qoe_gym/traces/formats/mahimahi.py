"""Mahimahi's traces (Winstein, Sivaraman and Balakrishnan): a time in ms for each packet."""

import numpy as np

from qoe_gym.kernels.arrays import Floats
from qoe_gym.options.text import TextFile
from qoe_gym.traces.table.cells import Table
from qoe_gym.traces.table.header import GIVE_THE_STEP, Header
from qoe_gym.traces.table.order import runs_forward, typical_step
from qoe_gym.traces.table.series import split_at_restarts
from qoe_gym.traces.trace import MAX_ROWS, Series, Trace

_PACKET_BITS = 1500 * 8
# A link that is worth emulating delivers a packet about this often, or more so.
_USUAL_GAP_MS = 20


def matches(header: Header) -> bool:
    return header.is_bare(1)


def read(header: Header) -> Trace:
    table, file, options = Table(header, [0]), header.file, header.options
    times_ms = table.numbers(0)
    wrong = (times_ms < 0) | (times_ms != np.floor(times_ms)) | (times_ms > 1e15)
    if wrong.mean() > 0.5 or not (options.time_column or _are_packet_times(table, times_ms)):
        raise file.unusable(
            "has no time column: its one column does not rise from about 0 in whole ms, as "
            f"Mahimahi's packet times do; {GIVE_THE_STEP}; if it is Mahimahi's, set time_column=1"
        )
    table.refuse(0, wrong, "is not a time in whole milliseconds from 0")
    found: list[Series] = []
    for name, rows in split_at_restarts(table, times_ms).items():
        table.note("rows out of order, sorted", int((np.diff(times_ms[rows]) < 0).sum()))
        n_spent = sum(len(series.values) for series in found)
        found.append(Series(*_binned(file, times_ms[rows], options.bin_s * 1e3, n_spent), name))
    units = f"one time in ms for each 1500-byte packet, counted in bins of {options.bin_s:g} s"
    return table.trace(found, "throughput", "Mahimahi", units)


def _are_packet_times(table: Table, times_ms: Floats) -> bool:
    """Whether the numbers are unlike a column of rates, sizes or SNRs."""
    first_ms, last_ms, n_distinct = times_ms.min(), times_ms.max(), len(np.unique(times_ms))
    if n_distinct == 1:  # The shortest way to write a constant rate.
        return first_ms == 1 or (len(times_ms) == 1 and first_ms <= 5 * _USUAL_GAP_MS)
    step_ms = typical_step(times_ms)
    if n_distinct < min(10, len(times_ms) / 2) and step_ms > 1:  # A few levels, each held a while.
        return False
    if first_ms > max(0.1 * last_ms, min(2 * step_ms, _USUAL_GAP_MS)):
        return False
    if runs_forward(times_ms):
        return True
    # A long trace in shuffled rows is dense and has no memory. Measured rates have much.
    is_dense = len(times_ms) >= 10_000 and 30_000 <= last_ms <= _USUAL_GAP_MS * len(times_ms)
    if is_dense and abs(np.corrcoef(times_ms[1:], times_ms[:-1])[0, 1]) < 0.05:
        table.warn(f"read as Mahimahi's packet times, though far from sorted; {GIVE_THE_STEP}")
        return True
    return False


def _binned(file: TextFile, times_ms: Floats, bin_ms: float, n_spent: int) -> tuple[Floats, Floats]:
    duration_ms = times_ms.max()
    if duration_ms == 0:
        raise file.unusable("all of Mahimahi's packet times are 0")
    n_bins = max(round(duration_ms / bin_ms), 1)
    if n_spent + n_bins > MAX_ROWS:
        raise file.damaged(
            f"spans {n_spent + n_bins:,} bins; the limit is {MAX_ROWS:,}, so raise bin_s"
        )
    # A bin includes its end, and the last one takes the remainder.
    bins = np.clip(np.ceil(times_ms / bin_ms) - 1, 0, n_bins - 1).astype(np.int64)
    end_time_s = np.append(np.arange(1, n_bins) * bin_ms, duration_ms) / 1e3
    bits = np.bincount(bins, minlength=n_bins) * _PACKET_BITS
    return end_time_s, bits / np.diff(end_time_s, prepend=0.0)
