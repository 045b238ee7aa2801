"""The logs of the Android app G-NetTrack."""

from qoe_gym.traces.table.header import Dialect
from qoe_gym.traces.table.layout import Layout

DIALECT = Dialect(
    "G-NetTrack log", units={"dlbitrate": "kbit/s", "ulbitrate": "kbit/s", "snr": "dB"}
)

_MARKS = {"operatorname", "networkmode", "networktech", "cellid", "ulbitrate"}


def matches(layout: Layout) -> bool:
    return layout.words >= {"timestamp", "dlbitrate"} and bool(layout.words & _MARKS)
