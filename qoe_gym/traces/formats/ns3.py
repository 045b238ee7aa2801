"""The logs of ns-3's LTE module: SINR as a power ratio, and bytes by bearer and epoch."""

import numpy as np

from qoe_gym.options.text import TextFile
from qoe_gym.traces.formats.channel_log import read_channel_log
from qoe_gym.traces.options import TraceOptions
from qoe_gym.traces.table.cells import Table
from qoe_gym.traces.table.header import Dialect, Header
from qoe_gym.traces.table.layout import Layout
from qoe_gym.traces.table.users import identity_columns, rows_by_user
from qoe_gym.traces.trace import Series, Trace

_IDS = {"cellid", "imsi", "rnti"}
_EPOCH = ("start", "end", "rxbytes")


def matches_sinr(layout: Layout) -> bool:
    has_ids = layout.words >= _IDS or (layout.marker == "%" and layout.words & {"imsi", "rnti"})
    return bool(has_ids and "time" in layout.words and layout.words & {"sinr", "sinrlinear"})


def matches_bearers(layout: Layout) -> bool:
    return layout.words >= {*_IDS, *_EPOCH}


def read_sinr(file: TextFile, layout: Layout, options: TraceOptions) -> Trace:
    """DlRsrpSinrStats and UlSinrStats. Phones' logs have the same names, but dB and dBm."""
    if "sinr" in layout.words and not options.snr_unit:
        header = Header(file, layout, options)
        sinr, rsrp = header.named("sinr")[:1], header.named("rsrp")[:1]
        table = Table(file, layout, sinr + rsrp, options)
        if any((table.numbers(column, allow_missing=True) < 0).any() for column in sinr + rsrp):
            return read_channel_log(file, layout, options)
        is_watts = bool(rsrp) and not (table.numbers(rsrp[0], allow_missing=True) > 1).any()
        if layout.marker != "%" and not is_watts and options.chosen_quantity in (None, "snr"):
            raise file.unusable(
                "has the columns of ns-3, whose SINR is a power ratio, but not its header; "
                "set snr_unit to linear or dB"
            )
    units = {"time": "s", "sinr": options.snr_unit or "linear"}
    return read_channel_log(file, layout, options, Dialect("ns-3 SINR log", units=units))


def read_bearers(file: TextFile, layout: Layout, options: TraceOptions) -> Trace:
    """DlRlcStats and DlPdcpStats, and their uplink twins. A user's bearers add up."""
    header = Header(file, layout, options)
    columns = [header.named(name)[0] for name in _EPOCH]
    table = Table(file, layout, columns + identity_columns(header), options)
    start_s, end_s, n_bytes = map(table.numbers, columns)
    table.refuse(columns[1], end_s <= start_s, "is not after the epoch's start")
    table.refuse(columns[2], (n_bytes < 0) | (n_bytes > 1e12), "is not a count of bytes")
    found = []
    for user, rows in rows_by_user(table, header).items():
        # An epoch with no row delivered nothing.
        edges_s = np.unique([start_s[rows], end_s[rows]])
        epochs = np.searchsorted(edges_s, start_s[rows])
        if (edges_s[epochs + 1] != end_s[rows]).any():
            raise file.damaged("a user's epochs overlap; give each run a file of its own")
        bits = np.bincount(epochs, 8 * n_bytes[rows], len(edges_s) - 1)
        found.append(Series(edges_s[1:] - edges_s[0], bits / np.diff(edges_s), user))
    return Trace(
        series=tuple(found),
        quantity="throughput_bps",
        format="ns-3 RLC or PDCP log",
        units="RxBytes of all of a user's bearers, from start to end in s",
        notes=tuple(table.notes),
    )
