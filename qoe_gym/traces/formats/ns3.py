"""The logs of ns-3's LTE module: SINR as a power ratio, and bytes by bearer and epoch."""

import numpy as np

from qoe_gym.traces.table.cells import Table
from qoe_gym.traces.table.header import Dialect, Header
from qoe_gym.traces.table.log import read_log
from qoe_gym.traces.table.users import identity_columns, rows_by_user
from qoe_gym.traces.trace import Series, Trace

_IDS = {"cellid", "imsi", "rnti"}
_EPOCH = ("start", "end", "rxbytes")


def matches(header: Header) -> bool:
    words = header.words
    has_ids = words >= _IDS or (header.layout.marker == "%" and words & {"imsi", "rnti"})
    has_sinr = has_ids and "time" in words and words & {"sinr", "sinrlinear"}
    return bool(has_sinr) or _has_bearers(header)


def read(header: Header) -> Trace:
    return _read_bearers(header) if _has_bearers(header) else _read_sinr(header)


def _has_bearers(header: Header) -> bool:
    options = header.options
    is_wanted = options.quantity in (None, "throughput") and not options.named_quantities
    return is_wanted and header.words >= {*_IDS, *_EPOCH}


def _read_sinr(header: Header) -> Trace:
    """DlRsrpSinrStats and UlSinrStats. Phones' logs have the same names, but dB and dBm."""
    options, is_marked = header.options, header.layout.marker == "%"
    if "sinr" in header.words and not options.snr_unit:
        sinr, rsrp = header.named("sinr")[:1], header.named("rsrp")[:1]
        table = Table(header, sinr + rsrp)
        if any((table.numbers(column, allow_missing=True) < 0).any() for column in sinr + rsrp):
            return read_log(header)
        is_watts = bool(rsrp) and not (table.numbers(rsrp[0], allow_missing=True) > 1).any()
        if not (is_marked or is_watts) and options.chosen_quantity in (None, "snr"):
            raise header.file.unusable(
                "has the columns of ns-3, whose SINR is a power ratio, but not its header; "
                "set snr_unit to linear or dB"
            )
    units = {"time": "s", "sinr": options.snr_unit or "linear"}
    return read_log(header, Dialect("ns-3 SINR log", units=units))


def _read_bearers(header: Header) -> Trace:
    """DlRlcStats and DlPdcpStats, and their uplink twins. A user's bearers add up."""
    columns = [header.named(name)[0] for name in _EPOCH]
    table = Table(header, columns + identity_columns(header))
    start_s, end_s, n_bytes = map(table.numbers, columns)
    table.refuse(columns[1], end_s <= start_s, "is not after the epoch's start")
    table.refuse(columns[2], (n_bytes < 0) | (n_bytes > 1e12), "is not a count of bytes")
    found = []
    for user, rows in rows_by_user(table).items():
        # An epoch with no row delivered nothing.
        edges_s = np.unique([start_s[rows], end_s[rows]])
        epochs = np.searchsorted(edges_s, start_s[rows])
        if (edges_s[epochs + 1] != end_s[rows]).any():
            raise header.file.damaged("a user's epochs overlap; give each run a file of its own")
        bits = np.bincount(epochs, 8 * n_bytes[rows], len(edges_s) - 1)
        found.append(Series(edges_s[1:] - edges_s[0], bits / np.diff(edges_s), user))
    units = "RxBytes of all of a user's bearers, from start to end in s"
    return table.trace(found, "throughput", "ns-3 RLC or PDCP log", units)
