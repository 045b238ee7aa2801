"""The `video_sent` logs of Puffer (Yan et al.), with TCP's delivery rate for many sessions."""

from qoe_gym.traces.table.header import Dialect, Header
from qoe_gym.traces.table.log import read_log
from qoe_gym.traces.trace import Trace

_DIALECT = Dialect(
    "Puffer log",
    roles={"deliveryrate": "throughput"},
    units={"deliveryrate": "byte/s", "timensgmt": "ns"},
)


def matches(header: Header) -> bool:
    return header.words >= {"timensgmt", "sessionid", "deliveryrate"}


def read(header: Header) -> Trace:
    return read_log(header, _DIALECT)
