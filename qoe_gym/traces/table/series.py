"""Turns stamped rows, in any order, into piecewise-constant series."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.traces.table.cells import Table
from qoe_gym.traces.table.order import overlapping_runs, recordings, typical_step
from qoe_gym.traces.trace import Series

# The last value bridges a few lost reports. Over longer stretches it would invent data.
MAX_BRIDGE_S = 5.0
# A gap that is longer than both of these separates two recordings.
BREAK_S = 300.0
BREAK_STEPS = 20
# A logger that counts bytes writes an outage as one long row with almost none.
MAX_OUTAGE_S = 3600.0
_OUTAGE_SHARE = 0.05
_LONG_GAP_STEPS = 10

_REPEATED = "rows that repeat a time, averaged"
_BREAKS = "gaps between recordings, cut out"
_HELD = "seconds in long gaps between rows, kept (max_gap_s cuts them)"


class _Rules(NamedTuple):
    stamps_end: bool
    lone_step_s: float
    max_gap_s: float | None


def build_series(
    table: Table,
    times_s: Floats,
    values: Floats,
    *,
    stamps_end: bool,
    rows_by_user: Mapping[str, Ints] | None = None,
) -> tuple[Series, ...]:
    """A series for each user and recording that has values. NaN is a missing value.

    A value holds until the next stamp, and the last for a typical step. With `stamps_end` it holds
    since the previous stamp, and the first row only starts the clock. The table notes all repairs.
    """
    rules = _Rules(stamps_end, typical_step(times_s), table.options.max_gap_s)
    if not rules.lone_step_s:
        raise table.file.unusable("needs at least two rows with different times")
    tally: Counter[str] = Counter()
    found = []
    for user, rows in (rows_by_user or {"": np.arange(len(times_s))}).items():
        for name, part in split_at_restarts(table, times_s[rows], user).items():
            if series := _one_series(times_s[rows[part]], values[rows[part]], rules, tally):
                found.append(series._replace(user=name))
            else:
                tally["users with no values, skipped"] += 1
    if not found:
        raise table.file.unusable("no value lasts for any time")
    _report(table, tally, len(times_s), sum(series.duration_s for series in found))
    return tuple(found)


def split_at_restarts(table: Table, times: Floats, user: str = "") -> dict[str, Ints]:
    """The rows of each of a user's recordings, by name."""
    parts = recordings(times)
    if len(parts) > 1:
        table.warn("the time starts again, so each run of rows was read as a recording of its own")
        return {f"{user}/{index}".lstrip("/"): rows for index, rows in enumerate(parts, 1)}
    if overlapping_runs(times):
        table.warn(
            "runs of rows overlap in time, and were merged; if they are separate recordings, "
            "name their column as session_column, or give each a file"
        )
    return {user: parts[0]}


def _report(table: Table, tally: Counter[str], n_rows: int, total_s: float) -> None:
    if n_breaks := tally.pop(_BREAKS, 0):
        table.warn(
            f"gaps of over {BREAK_S:g} s between recordings, cut out: {n_breaks:,}; "
            "to hold a value through a gap, set max_gap_s"
        )
    for what, count in tally.items():
        table.note(what, count)
    if tally[_HELD] > 0.75 * total_s:
        table.warn("most of the time lies in long gaps between rows; max_gap_s cuts them")
    if 2 * tally[_REPEATED] >= n_rows:
        table.warn(
            "most rows share their time with others and were averaged; "
            "if they belong to different users or runs, set user_column or session_column"
        )


def _one_series(
    times_s: Floats, values: Floats, rules: _Rules, tally: Counter[str]
) -> Series | None:
    tally["rows out of order, sorted"] += int((np.diff(times_s) < 0).sum())
    tally["rows with no value, skipped"] += int(np.isnan(values).sum())
    times_s, values = _merge_repeats(times_s, values, tally)
    spans_s, values, step_s = _spans(np.diff(times_s), values, rules, tally)
    known = ~np.isnan(values)
    if not known.any():
        return None
    # Each stretch of missing values follows one known row; those at either end are cut.
    missing_s = np.bincount(np.cumsum(known), np.where(known, 0.0, spans_s))
    bridged = missing_s <= max(MAX_BRIDGE_S, 1.5 * step_s)
    bridged[[0, -1]] = False
    tally["seconds with no value, cut out"] += round(missing_s[~bridged].sum())
    return Series(np.cumsum(spans_s[known] + (missing_s * bridged)[1:]), values[known])


def _spans(
    gaps_s: Floats, values: Floats, rules: _Rules, tally: Counter[str]
) -> tuple[Floats, Floats, float]:
    """How long each value holds, the values that hold at all, and the typical step."""
    is_break = np.zeros(len(gaps_s), bool)
    if rules.max_gap_s is None and len(gaps_s):
        is_break = gaps_s > max(BREAK_S, BREAK_STEPS * np.quantile(gaps_s, 0.5, method="lower"))
        if rules.stamps_end:
            is_outage = (values[1:] >= 0) & (values[1:] <= _OUTAGE_SHARE * np.median(values))
            is_break &= ~is_outage | (gaps_s > MAX_OUTAGE_S)
    tally[_BREAKS] += int(is_break.sum())
    step_s = float(np.median(gaps_s[~is_break])) if len(gaps_s) else rules.lone_step_s
    if rules.stamps_end:
        spans_s, values = gaps_s[~is_break], values[1:][~is_break]
    else:
        spans_s = np.append(np.where(is_break, step_s, gaps_s), step_s)
    if rules.max_gap_s is None:
        is_held = (spans_s > _LONG_GAP_STEPS * step_s) & ~np.isnan(values)
        tally[_HELD] += round(spans_s[is_held].sum())
        return spans_s, values, step_s
    tally["seconds beyond max_gap_s, cut out"] += round((spans_s - rules.max_gap_s).clip(0).sum())
    return np.minimum(spans_s, rules.max_gap_s), values, step_s


def _merge_repeats(times_s: Floats, values: Floats, tally: Counter[str]) -> tuple[Floats, Floats]:
    order = np.lexsort((values, times_s))  # By value too, so that sums ignore the rows' order.
    times_s, values = times_s[order], values[order]
    starts = np.flatnonzero(np.diff(times_s, prepend=-np.inf))
    tally[_REPEATED] += len(times_s) - len(starts)
    known = ~np.isnan(values)
    totals = np.add.reduceat(np.where(known, values, 0.0), starts)
    with np.errstate(invalid="ignore"):
        return times_s[starts], totals / np.add.reduceat(known.astype(np.int64), starts)
