"""The Norway 3G logs (Riiser et al.) and the Ghent 4G logs (van der Hooft et al.)."""

import numpy as np

from qoe_gym.traces.options import QUANTITIES
from qoe_gym.traces.table.cells import Table
from qoe_gym.traces.table.header import NAME_THE_COLUMNS, Header
from qoe_gym.traces.table.names import role_of
from qoe_gym.traces.table.series import BREAK_S
from qoe_gym.traces.trace import Series, Trace


def matches(header: Header) -> bool:
    names, options = header.names, header.options
    if not names:
        return header.is_bare(6) and not (header.starts_with_date or options.time_column)
    # These logs have no names, but people add some.
    has_quantity = options.chosen_quantity or any(role_of(name) in QUANTITIES for name in names)
    return len(names) == 6 and "byte" in names[4].lower() and not has_quantity


def read(header: Header) -> Trace:
    """Unix time, a clock in ms, latitude, longitude, bytes in the interval, its length in ms."""
    not_this_format = header.file.unusable(
        f"has six columns with no names, unlike a Norway or Ghent log's; {NAME_THE_COLUMNS}"
    )
    table = Table(header, [0, 1, 4, 5])
    if not any(text[:1].isdigit() for text in table.texts(5)[:100]):
        raise not_this_format
    unix_time, clock_ms, n_bytes, length_ms = (table.numbers(column) for column in (0, 1, 4, 5))
    order = np.lexsort((clock_ms, unix_time))
    if len(order) > 1:
        clock_step_ms = np.median(np.diff(clock_ms[order]))
        typical_ms = np.median(length_ms[order][1:])
        if not (typical_ms > 0 and 0.5 * typical_ms <= clock_step_ms <= 2 * typical_ms):
            raise not_this_format
    table.refuse(4, (n_bytes < 0) | (n_bytes > 1e12), "is not a count of bytes")
    table.refuse(5, (length_ms < 0) | (length_ms > 1e12), "is not a length in ms")
    table.note("rows out of order, sorted", int((np.diff(order) < 0).sum()))
    order = order[length_ms[order] >= 1e-3]
    table.note("rows of no length, skipped", len(table) - len(order))
    if not len(order):
        raise not_this_format
    unix_s = unix_time[order] / (1e3 if np.median(unix_time) > 1e11 else 1.0)
    if n_breaks := int((np.diff(unix_s) - length_ms[order][1:] / 1e3 > BREAK_S).sum()):
        table.warn(f"gaps of over {BREAK_S:g} s between recordings, cut out: {n_breaks:,}")
    series = Series(np.cumsum(length_ms[order]) / 1e3, 8e3 * n_bytes[order] / length_ms[order])
    units = "bytes in column 5, over an interval in ms in column 6"
    return table.trace([series], "throughput", "six-column Norway or Ghent log", units)
