"""A measured channel or link, read from one file or built from arrays."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from qoe_gym.kernels.arrays import Floats, checked_floats, checked_number
from qoe_gym.options.files import InMemory, digest_of
from qoe_gym.options.text import excerpt

MAX_ROWS = 10_000_000
MAX_USERS = 10_000
MAX_DURATION_S = 1e9
MAX_THROUGHPUT_BPS = 1e13
SNR_RANGE_DB = (-100.0, 150.0)

Quantity = Literal["snr_db", "throughput_bps"]
_RANGES = {"snr_db": SNR_RANGE_DB, "throughput_bps": (0.0, MAX_THROUGHPUT_BPS)}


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


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Trace(InMemory):
    """SNR in dB or throughput in bit/s over time, with one series for each user in the file.

    `units` says how the file's own numbers were read, and `notes` what was skipped or assumed.
    The arrays are checked and copied.
    """

    series: tuple[Series, ...]
    quantity: Quantity
    format: str = "arrays"
    units: str = "as given"
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.quantity not in tuple(_RANGES):
            raise ValueError(
                f"quantity must be 'snr_db' or 'throughput_bps', got {excerpt(self.quantity)}"
            )
        given = [self.series] if isinstance(self.series, Series) else self.series
        if not isinstance(given, list | tuple) or not 1 <= len(given) <= MAX_USERS:
            raise ValueError(f"series must be a list of 1 to {MAX_USERS:,} Series")
        object.__setattr__(self, "series", tuple(_checked(each, self.quantity) for each in given))
        _check_rows(sum(len(series.values) for series in self.series))

    @classmethod
    def from_arrays(
        cls,
        *,
        snr_db: ArrayLike | None = None,
        throughput_bps: ArrayLike | None = None,
        time_s: ArrayLike | None = None,
        step_s: float | None = None,
    ) -> Self:
        """A trace of `snr_db` or `throughput_bps`, with shape [rows] or [rows, users].

        Rows are `step_s` apart, or start at `time_s`; then the last lasts one median step.
        """
        if (snr_db is None) == (throughput_bps is None):
            raise ValueError("give either snr_db or throughput_bps")
        if (time_s is None) == (step_s is None):
            raise ValueError("give either time_s or step_s")
        quantity: Quantity = "throughput_bps" if snr_db is None else "snr_db"
        given = np.asarray(throughput_bps if snr_db is None else snr_db)
        _check_rows(given.size)
        given = given[:, None] if given.ndim == 1 else given
        values = checked_floats(quantity, given, ("rows", "users"), "any")
        if time_s is None:
            end_time_s = checked_number("step_s", step_s) * np.arange(1.0, len(values) + 1)
        else:
            starts_s = checked_floats("time_s", time_s, (len(values),), "any")
            steps_s = np.diff(starts_s)
            if not len(steps_s) or steps_s.min() <= 0:
                raise ValueError("time_s must hold at least two times, each above the last")
            end_time_s = np.append(starts_s[1:], starts_s[-1] + np.median(steps_s)) - starts_s[0]
        series = [
            Series(end_time_s, column, str(user) if values.shape[1] > 1 else "")
            for user, column in enumerate(values.T[: MAX_USERS + 1], 1)
        ]
        return cls(series=tuple(series), quantity=quantity)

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
        """`mean` for a trace of SNR, and otherwise None."""
        return self.mean if self.quantity == "snr_db" else None

    @property
    def mean_throughput_bps(self) -> float | None:
        """`mean` for a trace of throughput, and otherwise None."""
        return self.mean if self.quantity == "throughput_bps" else None

    def digest(self) -> bytes:
        """The SHA-256 hash of the numbers."""
        return digest_of(self.quantity, *(array for each in self.series for array in each[:2]))

    def __repr__(self) -> str:
        return (
            f"<Trace of {self.quantity}: {len(self.series)} series, {self.duration_s:g} s, "
            f"mean {self.mean:g}, SHA-256 {self.digest().hex()[:16]}>"
        )


def _check_rows(n_rows: int) -> None:
    if n_rows > MAX_ROWS:
        raise ValueError(f"the trace has {n_rows:,} rows; the limit is {MAX_ROWS:,}")


def _checked(given: object, quantity: str) -> Series:
    if not isinstance(given, tuple) or len(given) not in (2, 3):
        raise ValueError(f"series must hold Series(end_time_s, values), got {excerpt(given)}")
    series = Series(*given)
    end_time_s = checked_floats("end_time_s", series.end_time_s, ("rows",), "any")
    values = checked_floats(quantity, series.values, (len(end_time_s),), "any")
    if not len(values):
        raise ValueError("a series needs at least one value")
    if np.diff(end_time_s, prepend=0.0).min() <= 0:
        raise ValueError("end_time_s must rise, from above 0: it holds the end of each interval")
    if end_time_s[-1] > MAX_DURATION_S:
        raise ValueError(f"the trace lasts {end_time_s[-1]:g} s; the limit is {MAX_DURATION_S:g} s")
    lowest, highest = _RANGES[quantity]
    if (outside := (values < lowest) | (values > highest)).any():
        raise ValueError(
            f"{quantity} must be from {lowest:g} to {highest:g}, but holds {values[outside][0]:g}"
        )
    return Series(end_time_s, values, str(series.user))
