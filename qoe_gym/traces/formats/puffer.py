"""The `video_sent` logs of Puffer (Yan et al.), with TCP's delivery rate for many sessions."""

from qoe_gym.traces.table.header import Dialect
from qoe_gym.traces.table.layout import Layout

DIALECT = Dialect(
    "Puffer log",
    roles={"deliveryrate": "throughput"},
    units={"deliveryrate": "byte/s", "timensgmt": "ns"},
)


def matches(layout: Layout) -> bool:
    return layout.words >= {"timensgmt", "sessionid", "deliveryrate"}
