"""Many traces as flat arrays, and the kernels that play them back in a loop."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from qoe_gym.kernels.arrays import Bools, Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.traces.conversions import snr_db_of_throughput, throughput_of_snr
from qoe_gym.traces.folders import Sources, read_all
from qoe_gym.traces.options import TraceOptions, checked_options
from qoe_gym.traces.split import check_split, choose_part


class TraceBank(NamedTuple):
    """Trace i has rows `first_row[i]` to `first_row[i + 1] - 1`.

    A row's values hold from the previous row's `end_time_s`, or from 0, until its own.
    `is_throughput[i]` says that the throughput was measured and the SNR derived from it.
    """

    first_row: Ints
    end_time_s: Floats
    snr_db: Floats
    throughput_bps: Floats
    duration_s: Floats
    is_throughput: Bools


EMPTY_BANK = TraceBank(
    np.zeros(1, np.int64), np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0, np.bool_)
)


def open_bank(
    paths: Sources,
    *,
    split: str = "all",
    test_fraction: float = 0.25,
    options: Mapping[str, Any] | None = None,
) -> TraceBank:
    """The traces in files, folders and objects, one for each user in each file of the chosen part.

    `split` is "all", "train" or "test", and `options` are those of `load`.
    """
    check_split(split, test_fraction)
    reading = checked_options(TraceOptions, options or {})
    files = choose_part(read_all(paths, reading), split, test_fraction)
    end_time_s, snr_db, throughput_bps, is_throughput = [], [], [], []
    for file in files:
        for series in file.trace.series:
            end_time_s.append(series.end_time_s)
            is_throughput.append(file.trace.quantity == "throughput_bps")
            if file.trace.quantity == "snr_db":
                snr_db.append(series.values)
                throughput_bps.append(throughput_of_snr(series.values, reading.link_bandwidth_hz))
            else:
                snr_db.append(snr_db_of_throughput(series.values, reading.link_bandwidth_hz))
                throughput_bps.append(series.values)
    return TraceBank(
        first_row=np.cumsum([0, *map(len, end_time_s)], dtype=np.int64),
        end_time_s=np.concatenate(end_time_s),
        snr_db=np.concatenate(snr_db),
        throughput_bps=np.concatenate(throughput_bps),
        duration_s=np.array([times[-1] for times in end_time_s]),
        is_throughput=np.array(is_throughput),
    )


@kernel
def _row_at(bank: TraceBank, trace: int, time_s: float) -> int:
    time_s %= bank.duration_s[trace]
    low, high = bank.first_row[trace], bank.first_row[trace + 1] - 1
    while low < high:
        middle = (low + high) // 2
        if bank.end_time_s[middle] > time_s:
            high = middle
        else:
            low = middle + 1
    return low


@kernel
def snr_db_at(bank: TraceBank, trace: int, time_s: float) -> float:
    return bank.snr_db[_row_at(bank, trace, time_s)]


@kernel
def throughput_bps_at(bank: TraceBank, trace: int, time_s: float) -> float:
    return bank.throughput_bps[_row_at(bank, trace, time_s)]


@kernel
def download_time_s(bank: TraceBank, trace: int, start_s: float, bits: float) -> float:
    """The time from `start_s` until `bits` have arrived.

    It is finite for every trace from `open_bank`, which admits none that carries nothing.
    """
    if not bits > 0.0:
        return 0.0
    first, stop = bank.first_row[trace], bank.first_row[trace + 1]
    row = _row_at(bank, trace, start_s)
    now_s = start_s % bank.duration_s[trace]
    elapsed_s, lap_bits, whole_lap = 0.0, 0.0, False
    while True:
        span_s = bank.end_time_s[row] - now_s
        row_bits = span_s * bank.throughput_bps[row]
        if row_bits >= bits:
            return elapsed_s + bits / bank.throughput_bps[row]
        bits -= row_bits
        lap_bits += row_bits
        elapsed_s += span_s
        now_s = bank.end_time_s[row]
        row += 1
        if row == stop:
            if whole_lap:  # Skip all the laps that the download outlasts.
                if not (lap_bits > 0.0 and bits < np.inf):
                    return np.inf
                rest = bits % lap_bits or lap_bits
                elapsed_s += (bits - rest) / lap_bits * bank.duration_s[trace]
                bits = rest
            row, now_s, lap_bits, whole_lap = first, 0.0, 0.0, True
