"""What the order of the rows says: whether a column is a clock, and whether it starts again."""

import numpy as np

from qoe_gym.kernels.arrays import Floats, Ints

_MIN_RUN_ROWS = 3


def typical_step(times: Floats) -> float:
    """The median distance between different times, or 0 if all are the same."""
    steps = np.diff(np.unique(times))
    return float(np.median(steps)) if len(steps) else 0.0


def runs_forward(times: Floats) -> bool:
    """Whether the numbers rise as a clock does, but for a few misplaced rows or restarts."""
    steps = np.diff(times)
    n_forward, n_back = (steps > 0).sum(), (steps < 0).sum()
    is_rotated = n_back == 1 and n_forward >= 2 and times[-1] <= times[0]
    return bool(n_forward >= 9 * n_back or is_rotated or len(recordings(times)) > 1)


def is_evenly_spaced(times: Floats) -> bool:
    """Whether the numbers, once sorted, are the ticks of a clock."""
    steps = np.diff(np.sort(times))
    return len(steps) >= 3 and 0 < steps.max() <= 1.1 * steps.min()


def overlapping_runs(times: Floats) -> list[Ints]:
    """The rows of each rising run, if the times are a few such runs over much the same span."""
    starts = np.flatnonzero(np.diff(times) < 0) + 1
    edges = np.concatenate([[0], starts, [len(times)]])
    if not len(starts) or np.diff(edges).min() < _MIN_RUN_ROWS:
        return []
    spans = times[edges[1:] - 1] - times[edges[:-1]]
    if spans.min() <= 0 or spans.sum() < np.ptp(times) + 0.5 * np.sort(spans)[-2]:
        return []
    return np.split(np.arange(len(times)), starts)


def recordings(times: Floats) -> list[Ints]:
    """The rows of each recording: there are several if the clock returns to its start."""
    runs = overlapping_runs(times)
    if runs and np.ptp([times[rows[0]] for rows in runs]) < 0.5 * typical_step(times[runs[0]]):
        return runs
    return [np.arange(len(times))]
