"""Any table with an SNR, CQI or throughput column, and a time column or a known step."""

import numpy as np

from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.traces.options import QUANTITIES
from qoe_gym.traces.table.cells import Table
from qoe_gym.traces.table.header import TITLES, Dialect, Header
from qoe_gym.traces.table.numbers import MISSING
from qoe_gym.traces.table.series import build_series
from qoe_gym.traces.table.times import read_times
from qoe_gym.traces.table.users import identity_columns, rows_by_user
from qoe_gym.traces.table.values import read_values
from qoe_gym.traces.trace import Trace

_DIRECTIONS = ("direction", "dlul", "mode")


def read_log(header: Header, dialect: Dialect | None = None) -> Trace:
    header.dialect, options = dialect or Dialect(), header.options
    time_column = header.find("time")
    date_column = None if options.time_column or time_column is None else header.find("date")
    if time_column is None:
        time_column = header.find("date")
    if time_column is None and not options.step_s:
        raise header.lacks("time")
    quantities = [options.chosen_quantity] if options.chosen_quantity else list(QUANTITIES)
    quantities = [quantity for quantity in quantities if header.candidates(quantity)]
    if not quantities:
        raise header.lacks(options.chosen_quantity)
    measured = [column for quantity in quantities for column in header.candidates(quantity)]
    used = [time_column, date_column, *identity_columns(header), *header.named(*_DIRECTIONS)]
    table = Table(header, (column for column in used + measured if column is not None))
    _keep_downlink(table)

    quantity, column = _choose_measurement(table, quantities)
    values, value_unit = read_values(table, quantity, column)
    if np.isnan(values).all():
        raise table.file.unusable(f"{table.label(column)} has no {TITLES[quantity]} values at all")
    if time_column is None:
        users = rows_by_user(table)
        times_s, clock = _counted_times(users, options.step_s or 0.0)
    else:
        stamped = ~(np.isnan(values) & (table.texts(time_column) == ""))
        table.note("rows with neither time nor value, skipped", int((~stamped).sum()))
        table.keep(stamped)
        times_s, unit = read_times(table, time_column, date_column)
        values, users = values[stamped], rows_by_user(table)
        clock = f"time from {table.label(time_column)} in {unit}"
        if options.step_s:
            table.notes.append("step_s is ignored, since the table has a time column")
    stamps_end = options.stamps == "end" and time_column is not None
    series = build_series(table, times_s, values, stamps_end=stamps_end, rows_by_user=users)
    units = f"{clock}, {TITLES[quantity]} from {table.label(column)} {value_unit}"
    return table.trace(series, quantity, header.dialect.format, units)


def _counted_times(users: dict[str, Ints], step_s: float) -> tuple[Floats, str]:
    times_s = np.empty(sum(map(len, users.values())))
    for rows in users.values():
        times_s[rows] = step_s * np.arange(len(rows))
    return times_s, f"a user's rows {step_s:g} s apart"


def _keep_downlink(table: Table) -> None:
    """Simulators write both directions to one file."""
    for column in table.header.named(*_DIRECTIONS):
        if {text.upper() for text in set(table.texts(column))} == {"DL", "UL"}:
            is_downlink = np.array([text.upper() == "DL" for text in table.texts(column)])
            table.note("uplink rows, skipped", int((~is_downlink).sum()))
            table.keep(is_downlink)


def _choose_measurement(table: Table, quantities: list[str]) -> tuple[str, int]:
    """SNR if it has values, else CQI. Throughput never stands in for either unasked."""
    empty: list[str] = []
    for quantity in quantities:
        column = table.header.find(quantity)
        assert column is not None
        if all(text.lower() in MISSING for text in table.texts(column)):
            empty.append(TITLES[quantity])
        elif quantity == "throughput" and empty:
            raise table.file.unusable(
                f"has no {' or '.join(empty)} values at all; "
                f"set quantity=throughput to read {table.label(column)} instead"
            )
        else:
            if empty:
                table.notes.append("the SNR column is empty, so the CQI is used")
            if others := quantities[quantities.index(quantity) + 1 :]:
                table.notes.append(f"not used: {', '.join(others)} (quantity chooses)")
            return quantity, column
    raise table.file.unusable(
        f"has no {' or '.join(empty)} values at all; choose another column with quantity, "
        "snr_column, cqi_column or throughput_column"
    )
