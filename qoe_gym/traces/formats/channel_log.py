"""Tables with a time column and an SNR, CQI or throughput column, such as G-NetTrack's."""

import unicodedata
import warnings
from collections import Counter

import numpy as np
import pandas as pd

from qoe_gym.core.arrays import Floats, Ints
from qoe_gym.core.text import TextFile, excerpt
from qoe_gym.traces.conversions import snr_db_of_cqi
from qoe_gym.traces.formats.pensieve import MAX_THROUGHPUT_BPS, NAME_THE_COLUMNS
from qoe_gym.traces.options import QUANTITIES, TraceOptions
from qoe_gym.traces.table.cells import Table
from qoe_gym.traces.table.columns import plain, role_of, split_unit, unread_unit
from qoe_gym.traces.table.layout import MISSING, Layout
from qoe_gym.traces.table.series import REPEATED, build_series
from qoe_gym.traces.table.times import read_times, typical_step
from qoe_gym.traces.trace import Series, Trace
from qoe_gym.traces.units import BPS_PER_UNIT

MAX_USERS = 10_000
SNR_RANGE_DB = (-100.0, 150.0)

_GNETTRACK_NAMES = {"timestamp", "dlbitrate"}
_GNETTRACK_MARKS = {"operatorname", "networkmode", "networktech", "cellid", "ulbitrate"}
_ANDROID_UNAVAILABLE = 2**31 - 1
_TITLES = {"time": "time", "snr": "SNR", "cqi": "CQI", "throughput": "throughput"}


def read_channel_log(file: TextFile, layout: Layout, options: TraceOptions) -> Trace:
    header = _Header(file, layout, options)
    time_column = header.find("time")
    date_column = None if options.time_column or time_column is None else header.find("date")
    if time_column is None:
        time_column = header.find("date")
    quantities = [options.chosen_quantity] if options.chosen_quantity else list(QUANTITIES)
    quantities = [quantity for quantity in quantities if header.candidates(quantity)]
    if time_column is None or not quantities:
        raise header.lacks("time" if time_column is None else options.chosen_quantity)
    user_column = header.find("user")
    measured = [column for quantity in quantities for column in header.candidates(quantity)]
    used = [time_column, date_column, user_column, *measured]
    table = Table(file, layout, (column for column in used if column is not None), options)

    quantity, column = _choose_measurement(table, header, quantities)
    values, value_unit = _read_values(table, header, quantity, column)
    if np.isnan(values).all():
        raise file.unusable(f"{table.label(column)} has no {_TITLES[quantity]} values at all")
    stamped = ~(np.isnan(values) & (table.texts(time_column) == ""))
    table.note("rows with neither time nor value, skipped", int((~stamped).sum()))
    table.keep(stamped)
    time_unit = header.unit("time", time_column)
    times_s, time_unit = read_times(table, time_column, time_unit, date_column)
    series = _series_by_user(table, times_s, values[stamped], user_column)
    return Trace(
        series=series,
        quantity="throughput_bps" if quantity == "throughput" else "snr_db",
        format="G-NetTrack log" if header.is_gnettrack else "table",
        units=f"time from {table.label(time_column)} in {time_unit}, "
        f"{_TITLES[quantity]} from {table.label(column)} {value_unit}",
        notes=tuple(table.notes),
    )


class _Header:
    """Finds columns and units from the options, or else from the columns' names."""

    def __init__(self, file: TextFile, layout: Layout, options: TraceOptions) -> None:
        self.file, self.options, self.width = file, options, layout.width
        self.names = layout.names or []
        words = set(map(plain, self.names))
        self.is_gnettrack = words >= _GNETTRACK_NAMES and bool(words & _GNETTRACK_MARKS)

    def candidates(self, role: str) -> list[int]:
        wanted = None if role == "date" else self.options.column(role)
        if isinstance(wanted, int):
            if wanted > self.width:
                raise self.file.unusable(f"has {self.width} columns, so no {role}_column={wanted}")
            return [wanted - 1]
        if wanted is not None:
            for simplify in (str, plain, lambda name: plain(name.partition(" (")[0])):
                found = [i for i, n in enumerate(self.names) if simplify(n) == simplify(wanted)]
                if found:
                    return found
            raise self.file.unusable(
                f"has no column {excerpt(wanted)} for {role}_column; {self._listing()}"
            )
        if not self.names and self.width == 2:
            return {"time": [0], self.options.chosen_quantity: [1]}.get(role, [])
        return [index for index, name in enumerate(self.names) if role_of(name) == role]

    def find(self, role: str) -> int | None:
        found = self.candidates(role)
        if len(found) > 1:
            choices = " or ".join(f"{excerpt(self.names[i])} ({i + 1})" for i in found[:5])
            option = "time_column" if role == "date" else f"{role}_column"
            raise self.file.unusable(
                f"several columns may be the {role}; set {option} to {choices}"
            )
        return found[0] if found else None

    def unit(self, role: str, column: int) -> str | None:
        name = self.names[column] if self.names else ""
        given, stated = getattr(self.options, f"{role}_unit"), split_unit(name, role)[1]
        if self.is_gnettrack and plain(name) in ("dlbitrate", "ulbitrate"):
            stated = stated or "kbit/s"
        if given and stated and given != stated:
            message = f"{role}_unit={given} overrides the {stated} of column {excerpt(name)}"
            warnings.warn(f"{self.file.name}: {message}", stacklevel=2)
        if not given and role == "snr" and (unread := unread_unit(name, role)):
            raise self.file.unusable(
                f"the SNR's unit {excerpt(unread)} is not known; set snr_unit to dB or linear"
            )
        return given or stated

    def lacks(self, role: str | None) -> ValueError:
        if not self.names:
            return self.file.unusable(f"has {self.width} columns with no names; {NAME_THE_COLUMNS}")
        what = _TITLES[role] if role else "SNR, CQI or throughput"
        option = f"{role}_column" if role else "snr_column, cqi_column or throughput_column"
        return self.file.unusable(
            f"has no {what} column; name one with {option}; {self._listing()}"
        )

    def _listing(self) -> str:
        if not self.names:
            return "its columns have no names, so give a position from 1"
        more = ", ..." if len(self.names) > 30 else ""
        return "its columns are " + ", ".join(excerpt(name, 30) for name in self.names[:30]) + more


def _choose_measurement(table: Table, header: _Header, quantities: list[str]) -> tuple[str, int]:
    """SNR if it has values, else CQI. Throughput never stands in for either unasked."""
    empty: list[str] = []
    for quantity in quantities:
        column = header.find(quantity)
        assert column is not None
        if all(text.lower() in MISSING for text in table.texts(column)):
            empty.append(_TITLES[quantity])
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


def _read_values(table: Table, header: _Header, quantity: str, column: int) -> tuple[Floats, str]:
    """SNR in dB or throughput in bit/s, NaN where missing, and the unit that the file has."""
    values = table.numbers(column, allow_missing=True)
    if quantity == "throughput":
        unit = header.unit(quantity, column)
        if unit is None:
            raise table.file.unusable(
                f"the unit of {table.label(column)} is in doubt; set throughput_unit to "
                f"one of {', '.join(BPS_PER_UNIT)}"
            )
        table.refuse(column, values < 0, "is a negative throughput")
        table.refuse(column, values > MAX_THROUGHPUT_BPS / BPS_PER_UNIT[unit], "is too large")
        return values * BPS_PER_UNIT[unit], f"in {unit}"
    values[values == _ANDROID_UNAVAILABLE] = np.nan
    if quantity == "cqi":
        table.refuse(column, (values < 0) | (values > 15), "is not a CQI from 0 to 15")
        return snr_db_of_cqi(values), "as the SNR at that CQI's threshold"
    lowest, highest = SNR_RANGE_DB
    unit = header.unit(quantity, column) or "dB"
    hint = "; for power ratios, set snr_unit=linear"
    if unit == "linear":
        table.refuse(column, values < 0, "is a negative power ratio")
        values, hint = 10 * np.log10(np.maximum(values, 10 ** (lowest / 10))), ""
    outside = (values < lowest) | (values > highest)
    table.refuse(column, outside, f"is not an SNR from {lowest:g} to {highest:g} dB{hint}")
    return values, f"in {unit}" if unit == "dB" else "as a power ratio"


def _series_by_user(
    table: Table, times_s: Floats, values: Floats, user_column: int | None
) -> tuple[Series, ...]:
    step_s = typical_step(times_s)
    if not step_s:
        raise table.file.unusable("needs at least two rows with different times")
    tally: Counter[str] = Counter()
    found = []
    for user, rows in _rows_by_user(table, user_column).items():
        series = build_series(
            times_s[rows],
            values[rows],
            stamps_end=table.options.stamps == "end",
            lone_step_s=step_s,
            max_gap_s=table.options.max_gap_s,
            tally=tally,
        )
        if series is None:
            tally["users with no values, skipped"] += 1
        else:
            found.append(series._replace(user=user))
    if not found:
        raise table.file.unusable("no value lasts for any time")
    for what, count in tally.items():
        table.note(what, count)
    if user_column is None and 2 * tally[REPEATED] >= len(times_s):
        warnings.warn(
            f"{table.file.name}: most rows share their time with others and were averaged; "
            "if they belong to different users, set user_column",
            stacklevel=2,
        )
    return tuple(found)


def _rows_by_user(table: Table, column: int | None) -> dict[str, Ints]:
    """Users in the order of their names, so that the order of the rows does not matter."""
    if column is None or (table.texts(column) == "").all():
        return {"": np.arange(len(table))}
    table.refuse(column, table.texts(column) == "", "is not a user's name")
    codes, spellings = pd.factorize(table.texts(column))
    if len(spellings) > MAX_USERS:
        raise table.file.damaged(
            f"{table.label(column)} has {len(spellings):,} users; the limit is {MAX_USERS:,}"
        )
    normalized = np.array([unicodedata.normalize("NFC", name) for name in spellings], dtype=object)
    users, merged = np.unique(normalized, return_inverse=True)
    codes = merged[codes]
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return dict(zip(users, groups, strict=True))
