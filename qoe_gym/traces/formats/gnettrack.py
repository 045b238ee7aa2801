"""The logs of the Android app G-NetTrack."""

from qoe_gym.traces.table.header import Dialect, Header
from qoe_gym.traces.table.log import read_log
from qoe_gym.traces.trace import Trace

_DIALECT = Dialect(
    "G-NetTrack log", units={"dlbitrate": "kbit/s", "ulbitrate": "kbit/s", "snr": "dB"}
)

_MARKS = {"operatorname", "networkmode", "networktech", "cellid", "ulbitrate"}


def matches(header: Header) -> bool:
    return header.words >= {"timestamp", "dlbitrate"} and bool(header.words & _MARKS)


def read(header: Header) -> Trace:
    return read_log(header, _DIALECT)
