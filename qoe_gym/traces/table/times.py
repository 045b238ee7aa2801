"""A time column as seconds from its earliest row: numbers, dates or times of day."""

import re
import warnings

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from qoe_gym.kernels.arrays import Floats
from qoe_gym.options.text import excerpt
from qoe_gym.traces.table.cells import Table
from qoe_gym.traces.table.header import GIVE_THE_STEP
from qoe_gym.traces.table.numbers import Texts, is_number
from qoe_gym.traces.table.order import is_evenly_spaced, recordings, runs_forward, typical_step
from qoe_gym.traces.units import SECONDS_PER_UNIT

# Numbers with no unit count as seconds only if a logger could have written them so.
_USUAL_STEP_S = (1e-4, 15.0)
_UNIX_TIME_S = (8e8, 4e9)  # 1995 to 2096
_SPREADSHEET_DAYS = (30_000, 80_000)
_DAY_S = 86400.0

_CLOCK_FORMATS = ["%H:%M:%S", "%H:%M", "%I:%M:%S %p", "%I:%M %p", "%H.%M.%S", "%H-%M-%S"]
_COMPACT_FORMATS = ["%Y%m%d%H%M%S", "%Y%m%d_%H%M%S", "%Y%m%d-%H%M%S", "%Y%m%dT%H%M%S"]
_COMPACT = re.compile(r"(19|20)\d\d[01]\d[0-3]\d[_T-]?\d{6}")
_NUMERIC_DATE = re.compile(r"(\d{4}|\d\d?)([./-])\d\d?\2(\d{4}|\d\d?)(,? |T|_)")
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:[\d:.]+ ?(Z|[-+][\d:]+)?)?")
_PROBES = 50


def read_times(table: Table, column: int, date_column: int | None) -> tuple[Floats, str]:
    """Seconds, and the unit in which they were read."""
    texts, unit = table.texts(column), table.header.unit("time", column)
    table.refuse(column, texts == "", "is not a time")
    probes = texts[:: max(len(texts) // _PROBES, 1)]
    n_numbers = sum(
        is_number(text) and text.count(".") < 2 and not _COMPACT.fullmatch(text) for text in probes
    )
    if 2 * n_numbers >= len(probes) and not table.options.time_format:
        return _from_numbers(table, column, unit)
    if date_column is not None and len(max(probes, key=len)) < len("2020-01-31 00:00"):
        texts = table.texts(date_column) + " " + texts
    return _from_dates(table, column, texts)


def clock_numbers(table: Table, column: int) -> Floats:
    """A time column's numbers, in the file's own unit."""
    numbers = table.numbers(column)
    table.refuse(column, np.abs(numbers) > 1e20, "is too large for a time")
    if not (table.layout.names or table.options.time_column):
        _check_unnamed_clock(table, numbers)
    return numbers


def _check_unnamed_clock(table: Table, times: Floats) -> None:
    """Refuse a first column that nothing calls the time, unless it behaves like one."""
    doubt = "column 1 was read as the time, though far from sorted; if it is not, set step_s"
    if runs_forward(times):
        if len(times) < 10 and (np.diff(times) < 0).any() and len(recordings(times)) == 1:
            table.warn(doubt)  # So few measurements can rise by chance.
        return
    # Shuffled rows: once sorted, times are distinct and fill the span from their start.
    n_distinct, first, middle = len(np.unique(times)), times.min(), np.median(times)
    has_origin = first == 0 or first > _UNIX_TIME_S[0]
    fills_span = (
        n_distinct >= max(0.95 * len(times), 20) and 0.3 < (middle - first) / np.ptp(times) < 0.8
    )
    if has_origin and (fills_span or is_evenly_spaced(times) or runs_forward(times[::-1])):
        table.warn(doubt)
        return
    raise table.file.unusable(
        f"has no time column: column 1 does not rise as a clock does; {GIVE_THE_STEP}, and each "
        "column is a user; if column 1 is the time, set time_column=1"
    )


def _from_numbers(table: Table, column: int, unit: str | None) -> tuple[Floats, str]:
    numbers, described = clock_numbers(table, column), unit
    if unit is None:
        unit, described = _evident_unit(table, column, numbers)
    seconds = (numbers - numbers.min()) * SECONDS_PER_UNIT[unit]
    # Spreadsheets keep a date as a count of days, to about a millisecond.
    return np.round(seconds, 3 if unit == "day" else 9), str(described)


def _evident_unit(table: Table, column: int, numbers: Floats) -> tuple[str, str]:
    middle, step = float(np.median(numbers)), typical_step(numbers)
    for unit in ("s", "ms", "us", "ns"):
        scale = SECONDS_PER_UNIT[unit]
        if _UNIX_TIME_S[0] < middle * scale < _UNIX_TIME_S[1] and step * scale < 600:
            return unit, f"{unit} (Unix time)"
    whole = np.unique(np.floor(numbers))
    if len(whole) > 60 and step < 5 and (whole % 100 < 60).all() and whole[-1] < 240_000:
        raise table.file.unusable(
            f"{table.label(column)} skips from 59 to 100 like a clock; "
            "set time_format to '%H%M%S', or time_unit to s"
        )
    may_be_days = _SPREADSHEET_DAYS[0] < middle < _SPREADSHEET_DAYS[1] and 0 < step < 0.05
    if not may_be_days and (step == 0 or _USUAL_STEP_S[0] <= step <= _USUAL_STEP_S[1]):
        return "s", "s (assumed; time_unit changes it)"
    raise table.file.unusable(
        f"the unit of time is in doubt: {table.label(column)} moves in steps of about {step:.4g}; "
        "set time_unit to s, ms, us, ns, min, h or, for a spreadsheet's dates, day"
    )


def _from_dates(table: Table, column: int, texts: Texts) -> tuple[Floats, str]:
    codes, distinct = pd.factorize(texts)
    probes = distinct[:: max(len(distinct) // _PROBES, 1)]
    given = table.options.time_format
    formats = [given] if given else _candidates([probes[0], probes[len(probes) // 2], probes[-1]])
    try:
        n_read = [np.isfinite(_parse(probes, spelling)).sum() for spelling in formats]
    except (ValueError, re.error) as error:
        raise ValueError(f"time_format {excerpt(given)} is not valid: {error}") from None
    formats = [f for f, n in zip(formats, n_read, strict=True) if n == max(n_read) > 0]
    readings = {spelling: _parse(distinct, spelling) for spelling in formats}
    if not readings:
        reason = (
            f"does not match time_format {excerpt(given)}"
            if given
            else "is no known spelling of a time; set time_format, such as '%d.%m.%Y %H:%M:%S'"
        )
        raise table.file.unusable(
            f"{excerpt(texts[0])} in {table.label(column)} {reason}", table.layout.first_line
        )
    best = min(readings, key=lambda spelling: np.isnan(readings[spelling]).sum())
    seconds = readings[best]
    table.refuse(column, np.isnan(seconds)[codes], f"is not a time like the others ({best})")
    # Only differences count, so 01/02 needs no decision while all rows share the day.
    for spelling, other in readings.items():
        if np.isfinite(other).all() and np.abs(other - seconds).max() > 1e-6:
            raise table.file.unusable(
                f"dates such as {excerpt(texts[0])} may have the day or the month first; "
                f"set time_format to '{best}' or '{spelling}'",
                table.layout.first_line,
            )
    if best in _CLOCK_FORMATS:
        seconds = _across_midnight(table, seconds)
    return seconds[codes], "dates and times" if best == "ISO8601" else best


def _candidates(examples: list[str]) -> list[str]:
    formats: list[str | None] = []
    for example in dict.fromkeys(text[:100] for text in examples):
        if _ISO.fullmatch(example):
            formats.append("ISO8601")
        elif _COMPACT.fullmatch(example):
            formats += _COMPACT_FORMATS
        elif date := _NUMERIC_DATE.match(example):
            year = "Y" if len(date[3]) == 4 else "y"
            orders = ["Ymd"] if len(date[1]) == 4 else [f"dm{year}", f"md{year}"]
            zone = re.search(r":[\d.,]+( ?)(Z|UTC|GMT|[-+]\d\d:?\d\d)$", example)
            suffix = zone[1] + ("%Z" if zone[2] in ("UTC", "GMT") else "%z") if zone else ""
            formats += [
                date[2].join(f"%{part}" for part in order) + date[4] + clock + suffix
                for order in orders
                for clock in _CLOCK_FORMATS
            ]
        else:
            formats += _CLOCK_FORMATS
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                guess = guess_datetime_format(example) or ""
            if "%d" in guess:
                formats += [guess.replace(".%f", ""), guess.replace("%B", "%b")]
    return [spelling for spelling in dict.fromkeys(formats) if spelling]


def _parse(texts: Texts, spelling: str) -> Floats:
    """Seconds from the earliest time, and NaN where the text does not fit."""
    stamps = pd.to_datetime(pd.Series(texts), format=spelling, errors="coerce", utc=True)
    if "%S" in spelling and "%f" not in spelling and stamps.isna().any():
        rest = pd.Series(texts)[stamps.isna()].str.replace(r"(:\d\d),(\d)", r"\1.\2", regex=True)
        finer = spelling.replace("%S", "%S.%f")
        stamps = stamps.dt.as_unit("us").fillna(
            pd.to_datetime(rest, format=finer, errors="coerce", utc=True).dt.as_unit("us")
        )
    stamps = stamps.mask((texts == "now") | (texts == "today"))  # pandas would take these.
    return np.array((stamps - stamps.min()).dt.total_seconds(), dtype=np.float64)


def _across_midnight(table: Table, seconds: Floats) -> Floats:
    """Times of day that leave over half the clock empty in between ran through midnight."""
    ordered = np.sort(seconds)
    gaps = np.diff(ordered)
    if gaps.max(initial=0.0) <= _DAY_S / 2:
        return seconds
    table.notes.append("the times have no date, and were taken to run through midnight")
    return (seconds - ordered[gaps.argmax() + 1]) % _DAY_S
