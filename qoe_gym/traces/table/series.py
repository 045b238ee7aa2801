"""Turns stamped rows, in any order, into a piecewise-constant series."""

from collections import Counter

import numpy as np

from qoe_gym.core.arrays import Floats
from qoe_gym.traces.trace import Series

# The last value bridges a few lost reports. Over longer stretches it would invent data.
MAX_BRIDGE_S = 5.0

REPEATED = "rows that repeat a time, averaged"
_LONG_GAP_STEPS = 10


def build_series(
    times_s: Floats,
    values: Floats,
    *,
    stamps_end: bool,
    lone_step_s: float,
    max_gap_s: float | None,
    tally: Counter[str],
) -> Series | None:
    """One user's series, or None if nothing is left of it. NaN is a missing value.

    A value holds until the next stamp, and the last for a typical step. With `stamps_end` it holds
    since the previous stamp, and the first row only starts the clock. `tally` counts repairs.
    """
    tally["rows out of order, sorted"] += int((np.diff(times_s) < 0).sum())
    tally["rows with no value, skipped"] += int(np.isnan(values).sum())
    times_s, values = _merge_repeats(times_s, values, tally)
    spans_s = np.diff(times_s)
    step_s = float(np.median(spans_s)) if len(spans_s) else lone_step_s
    if stamps_end:
        values = values[1:]
    else:
        spans_s = np.append(spans_s, step_s)
    if max_gap_s is None:
        long = spans_s > _LONG_GAP_STEPS * step_s
        tally["seconds in long gaps between rows, kept (max_gap_s cuts them)"] += round(
            spans_s[long].sum()
        )
    else:
        tally["seconds beyond max_gap_s, cut out"] += round((spans_s - max_gap_s).clip(0).sum())
        spans_s = np.minimum(spans_s, max_gap_s)

    known = ~np.isnan(values)
    if not known.any():
        return None
    # Each stretch of missing values follows one known row; those at either end are cut.
    missing_s = np.bincount(np.cumsum(known), np.where(known, 0.0, spans_s))
    bridged = missing_s <= max(MAX_BRIDGE_S, 1.5 * step_s)
    bridged[[0, -1]] = False
    tally["seconds with no value, cut out"] += round(missing_s[~bridged].sum())
    return Series(np.cumsum(spans_s[known] + (missing_s * bridged)[1:]), values[known])


def _merge_repeats(times_s: Floats, values: Floats, tally: Counter[str]) -> tuple[Floats, Floats]:
    order = np.lexsort((values, times_s))  # By value too, so that sums ignore the rows' order.
    times_s, values = times_s[order], values[order]
    starts = np.flatnonzero(np.diff(times_s, prepend=-np.inf))
    tally[REPEATED] += len(times_s) - len(starts)
    known = ~np.isnan(values)
    totals = np.add.reduceat(np.where(known, values, 0.0), starts)
    with np.errstate(invalid="ignore"):
        return times_s[starts], totals / np.add.reduceat(known.astype(np.int64), starts)
