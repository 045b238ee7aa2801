"""A measured column as SNR in dB or throughput in bit/s."""

import numpy as np

from qoe_gym.kernels.arrays import Floats
from qoe_gym.traces.conversions import snr_db_of_cqi
from qoe_gym.traces.table.cells import Table
from qoe_gym.traces.trace import MAX_THROUGHPUT_BPS, SNR_RANGE_DB
from qoe_gym.traces.units import BPS_PER_UNIT

_ANDROID_UNAVAILABLE = 2**31 - 1
# No receiver reports more, and a power ratio passes it from 18 dB on.
_HIGHEST_USUAL_DB = 60.0


def read_values(table: Table, quantity: str, column: int) -> tuple[Floats, str]:
    """The values, NaN where missing, and the unit that the file has."""
    values = table.numbers(column, allow_missing=True)
    if quantity == "throughput":
        unit = table.header.unit(quantity, column)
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
    return _snr_db(table, column, values, table.header.unit(quantity, column))


def _snr_db(table: Table, column: int, values: Floats, unit: str | None) -> tuple[Floats, str]:
    lowest, highest = SNR_RANGE_DB
    hint = "; for power ratios, set snr_unit=linear"
    if unit == "linear":
        table.refuse(column, values < 0, "is a negative power ratio")
        values, hint = 10 * np.log10(np.maximum(values, 10 ** (lowest / 10))), ""
    outside = (values < lowest) | (values > highest)
    table.refuse(column, outside, f"is not an SNR from {lowest:g} to {highest:g} dB{hint}")
    if unit is None and (values > _HIGHEST_USUAL_DB).any() and not (values < 0).any():
        raise table.file.unusable(
            f"{table.label(column)} reaches {np.nanmax(values):g} and is never negative, so it "
            "may be a power ratio; set snr_unit to dB or linear"
        )
    return values, "as a power ratio" if unit == "linear" else "in dB"
