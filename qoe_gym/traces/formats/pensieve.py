"""Two bare columns, as in Pensieve (Mao, Netravali and Alizadeh): time and throughput."""

import numpy as np

from qoe_gym.kernels.arrays import Floats
from qoe_gym.traces.table.cells import Table
from qoe_gym.traces.table.header import Header
from qoe_gym.traces.table.order import typical_step
from qoe_gym.traces.table.series import build_series
from qoe_gym.traces.table.times import clock_numbers
from qoe_gym.traces.trace import MAX_THROUGHPUT_BPS, Trace
from qoe_gym.traces.units import BPS_PER_UNIT, SECONDS_PER_UNIT

# Two columns are in Pensieve's units unless the numbers would be odd for a measured link.
_USUAL_STEP_S = (1e-3, 15.0)
_USUAL_MBPS = (0.005, 150.0)


def matches(header: Header) -> bool:
    is_wanted = header.options.quantity in (None, "throughput")
    return is_wanted and header.is_bare(2) and not header.starts_with_date


def read(header: Header) -> Trace:
    """A row's rate holds for the interval that ends there."""
    table, options = Table(header, [0, 1]), header.options
    rates, times = table.numbers(1), clock_numbers(table, 0)
    table.refuse(1, rates < 0, "is a negative throughput; for SNRs in dB, set quantity=snr")
    _refuse_doubtful_units(header, typical_step(times), rates)
    time_unit, rate_unit = options.time_unit or "s", options.throughput_unit or "Mbit/s"
    table.refuse(1, rates > MAX_THROUGHPUT_BPS / BPS_PER_UNIT[rate_unit], "is too large")
    times_s = (times - times.min()) * SECONDS_PER_UNIT[time_unit]
    rates_bps = rates * BPS_PER_UNIT[rate_unit]
    series = build_series(table, times_s, rates_bps, stamps_end=options.stamps != "start")
    units = f"time in {time_unit}, throughput in {rate_unit}"
    if not (options.time_unit and options.throughput_unit):
        units += " (Pensieve's convention; time_unit and throughput_unit change it)"
    return table.trace(series, "throughput", "Pensieve two-column log", units)


def _refuse_doubtful_units(header: Header, step: float, rates: Floats) -> None:
    file, options = header.file, header.options
    if not step:
        raise file.unusable("needs at least two rows with different times")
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
