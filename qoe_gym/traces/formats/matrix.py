"""Measurements with no time column: a column for each user, and rows `step_s` apart."""

import numpy as np

from qoe_gym.traces.table.cells import Table
from qoe_gym.traces.table.header import TITLES, Header
from qoe_gym.traces.table.names import role_of
from qoe_gym.traces.table.series import build_series
from qoe_gym.traces.table.values import read_values
from qoe_gym.traces.trace import MAX_ROWS, Trace


def matches(header: Header) -> bool:
    """Whether there is a step, and nothing says what a column holds, as with `ue1` and `ue2`."""
    options = header.options
    names_column = options.named_quantities or options.time_column or options.user_column
    return bool(options.step_s and not names_column and not any(map(role_of, header.names)))


def read(header: Header) -> Trace:
    file, options, step_s = header.file, header.options, header.options.step_s or 0.0
    implied = "throughput" if options.throughput_unit else "snr" if options.snr_unit else None
    quantity = options.quantity or implied
    if not quantity:
        raise file.unusable(
            "no column's name says what it holds; set quantity to snr, cqi or throughput"
        )
    if header.width * file.text.count("\n") > 1.1 * MAX_ROWS:
        raise file.damaged(f"has more than the limit of {MAX_ROWS:,} values")
    # Spreadsheets and pandas add a column of row numbers, with no name.
    columns = [c for c in range(header.width) if not header.names or header.names[c]]
    table = Table(header, columns)
    n_rows = len(table)
    if len(columns) > 1 and n_rows > 3:
        steps = np.diff(table.numbers(columns[0], allow_missing=True))
        if (steps > 0).all():
            table.warn(f"{table.label(columns[0])} rises like a clock, but step_s makes it a user")
    if len(columns) > n_rows:
        table.warn(f"read as {len(columns)} users and {n_rows} steps: each column is a user")
    readings = [read_values(table, quantity, column) for column in columns]
    names = [header.names[c] if header.names else str(c + 1) for c in columns]
    if len(set(names)) < len(names):
        names = [str(column + 1) for column in columns]
    rows = np.arange(n_rows * len(names)).reshape(-1, n_rows)
    users = dict(zip(names if len(names) > 1 else [""], rows, strict=True))
    times_s = np.tile(step_s * np.arange(n_rows), len(columns))
    values = np.concatenate([values for values, _ in readings])
    series = build_series(table, times_s, values, stamps_end=False, rows_by_user=users)
    units = f"rows {step_s:g} s apart, {TITLES[quantity]} {readings[0][1]}"
    return table.trace(series, quantity, "table without times", units)
