"""Throughput logs with no header: Mahimahi, Pensieve, and the Norway and Ghent logs."""

import warnings
from collections import Counter

import numpy as np

from qoe_gym.core.arrays import Floats
from qoe_gym.core.text import TextFile
from qoe_gym.traces.options import TraceOptions
from qoe_gym.traces.table.cells import Table
from qoe_gym.traces.table.layout import Layout
from qoe_gym.traces.table.series import build_series
from qoe_gym.traces.table.times import typical_step
from qoe_gym.traces.trace import MAX_ROWS, Series, Trace
from qoe_gym.traces.units import BPS_PER_UNIT, SECONDS_PER_UNIT

MAX_THROUGHPUT_BPS = 1e13
NAME_THE_COLUMNS = (
    "give their positions from 1 as time_column and one of snr_column, cqi_column and "
    "throughput_column"
)

_PACKET_BITS = 1500 * 8
# Two columns are in Pensieve's units unless the numbers would be odd for a measured link.
_USUAL_STEP_S = (1e-3, 15.0)
_USUAL_MBPS = (0.005, 150.0)


def read_mahimahi(file: TextFile, layout: Layout, options: TraceOptions) -> Trace:
    """Each line is the millisecond at which one more packet can be delivered."""
    table = Table(file, layout, [0], options)
    times_ms = table.numbers(0)
    wrong = (times_ms < 0) | (times_ms != np.floor(times_ms)) | (times_ms > 1e15)
    if wrong.mean() > 0.5:
        raise file.unusable("has one column, but not Mahimahi's whole milliseconds; add the times")
    table.refuse(0, wrong, "is not a time in whole milliseconds from 0")
    n_backwards = int((np.diff(times_ms) < 0).sum())
    table.note("rows out of order, sorted", n_backwards)
    duration_ms, bin_ms = times_ms.max(), options.bin_s * 1e3
    if duration_ms == 0 or times_ms.min() > max(0.9 * duration_ms, 1e6):
        raise file.unusable("has one column, but Mahimahi's times run upwards from about 0 ms")
    if n_backwards > 0.2 * len(times_ms):
        warnings.warn(
            f"{file.name}: read as Mahimahi's packet times, though they are far from sorted; "
            "if the numbers are measurements, add a time column",
            stacklevel=2,
        )
    n_bins = max(round(duration_ms / bin_ms), 1)
    if n_bins > MAX_ROWS:
        raise file.damaged(f"spans {n_bins:,} bins; the limit is {MAX_ROWS:,}, so raise bin_s")
    # A bin includes its end, and the last one takes the remainder.
    bins = np.clip(np.ceil(times_ms / bin_ms) - 1, 0, n_bins - 1).astype(np.int64)
    end_time_s = np.append(np.arange(1, n_bins) * bin_ms, duration_ms) / 1e3
    bits = np.bincount(bins, minlength=n_bins) * _PACKET_BITS
    series = Series(end_time_s, bits / np.diff(end_time_s, prepend=0.0))
    units = f"one time in ms for each 1500-byte packet, counted in bins of {options.bin_s:g} s"
    return _trace(table, series, "Mahimahi", units)


def read_pensieve(file: TextFile, layout: Layout, options: TraceOptions) -> Trace:
    """Time and throughput. A row's rate holds for the interval that ends there."""
    table = Table(file, layout, [0, 1], options)
    times, rates = table.numbers(0), table.numbers(1)
    table.refuse(0, np.abs(times) > 1e20, "is too large for a time")
    table.refuse(1, rates < 0, "is a negative throughput; for SNRs in dB, set quantity=snr")
    step = typical_step(times)
    if not step:
        raise file.unusable("needs at least two rows with different times")
    _refuse_doubtful_units(file, options, step, rates)
    time_unit, rate_unit = options.time_unit or "s", options.throughput_unit or "Mbit/s"
    table.refuse(1, rates > MAX_THROUGHPUT_BPS / BPS_PER_UNIT[rate_unit], "is too large")
    tally: Counter[str] = Counter()
    series = build_series(
        (times - times.min()) * SECONDS_PER_UNIT[time_unit],
        rates * BPS_PER_UNIT[rate_unit],
        stamps_end=options.stamps != "start",
        lone_step_s=0.0,
        max_gap_s=options.max_gap_s,
        tally=tally,
    )
    assert series is not None  # Two different times, and no missing value.
    for what, count in tally.items():
        table.note(what, count)
    units = f"time in {time_unit}, throughput in {rate_unit}"
    if not (options.time_unit and options.throughput_unit):
        units += " (Pensieve's convention; time_unit and throughput_unit change it)"
    return _trace(table, series, "Pensieve two-column log", units)


def _refuse_doubtful_units(
    file: TextFile, options: TraceOptions, step: float, rates: Floats
) -> None:
    rate = float(np.median(rates[rates > 0])) if rates.any() else 1.0
    odd_time = not options.time_unit and not _USUAL_STEP_S[0] <= step <= _USUAL_STEP_S[1]
    odd_rate = not options.throughput_unit and not _USUAL_MBPS[0] <= rate <= _USUAL_MBPS[1]
    # A file that leaves the convention in one column cannot be trusted to keep it in the other.
    left = options.time_unit not in (None, "s") and not options.throughput_unit
    if odd_time or odd_rate or left:
        raise file.unusable(
            f"the units are in doubt: steps of about {step:.4g} and rates of about {rate:.4g} "
            "do not look like Pensieve's s and Mbit/s; set time_unit (such as s or ms) and "
            "throughput_unit (such as kbit/s or Mbit/s)"
        )


def read_six_columns(file: TextFile, layout: Layout, options: TraceOptions) -> Trace:
    """Unix time, a clock in ms, latitude, longitude, bytes in the interval, its length in ms."""
    not_this_format = file.unusable(
        f"has six columns with no names, unlike a Norway or Ghent log's; {NAME_THE_COLUMNS}"
    )
    table = Table(file, layout, [0, 1, 4, 5], options)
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
    series = Series(np.cumsum(length_ms[order]) / 1e3, 8e3 * n_bytes[order] / length_ms[order])
    units = "bytes in column 5, over an interval in ms in column 6"
    return _trace(table, series, "six-column Norway or Ghent log", units)


def _trace(table: Table, series: Series, name: str, units: str) -> Trace:
    return Trace(
        series=(series,),
        quantity="throughput_bps",
        format=name,
        units=units,
        notes=tuple(table.notes),
    )
