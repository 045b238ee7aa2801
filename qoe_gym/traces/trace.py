"""A measured channel or link, as read from one file."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from qoe_gym.core.arrays import Floats

MAX_ROWS = 10_000_000
MAX_DURATION_S = 1e9


class Series(NamedTuple):
    """One user's values. Value i holds from `end_time_s[i - 1]`, or 0, to `end_time_s[i]`."""

    end_time_s: Floats
    values: Floats
    user: str = ""

    @property
    def duration_s(self) -> float:
        return float(self.end_time_s[-1])

    @property
    def integral(self) -> float:
        return float((np.diff(self.end_time_s, prepend=0.0) * self.values).sum())


@dataclass(frozen=True, kw_only=True, eq=False)
class Trace:
    """SNR in dB or throughput in bit/s over time, with one series for each user in the file.

    `units` says how the file's own numbers were read, and `notes` what was skipped or assumed.
    """

    series: tuple[Series, ...]
    quantity: Literal["snr_db", "throughput_bps"]
    format: str
    units: str
    notes: tuple[str, ...] = ()

    @property
    def duration_s(self) -> float:
        """The duration of the longest series."""
        return max(series.duration_s for series in self.series)

    @property
    def mean(self) -> float:
        """The mean of `quantity` over all users, weighted by time."""
        total_s = sum(series.duration_s for series in self.series)
        return sum(series.integral for series in self.series) / total_s

    @property
    def mean_snr_db(self) -> float | None:
        return self.mean if self.quantity == "snr_db" else None

    @property
    def mean_throughput_bps(self) -> float | None:
        return self.mean if self.quantity == "throughput_bps" else None
