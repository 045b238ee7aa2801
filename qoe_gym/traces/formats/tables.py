"""Tells the tabular formats apart."""

from qoe_gym.options.text import TextFile
from qoe_gym.traces.formats import gnettrack, ns3, puffer, six_columns
from qoe_gym.traces.formats.channel_log import read_channel_log
from qoe_gym.traces.formats.mahimahi import read_mahimahi
from qoe_gym.traces.formats.matrix import read_matrix
from qoe_gym.traces.formats.pensieve import read_pensieve
from qoe_gym.traces.options import QUANTITIES, TraceOptions
from qoe_gym.traces.table.columns import role_of
from qoe_gym.traces.table.layout import Layout, find_layout
from qoe_gym.traces.trace import Trace


def read_table(file: TextFile, options: TraceOptions) -> Trace:
    layout = find_layout(file, options)
    names_measurement = any(options.column(quantity) for quantity in QUANTITIES)
    says_no_column = not (names_measurement or options.time_column or options.user_column)
    if options.step_s and says_no_column and _has_only_measurements(layout):
        return read_matrix(file, layout, options, options.step_s)
    wants_throughput = options.chosen_quantity in (None, "throughput")
    if layout.names is None and not names_measurement and options.time_column in (None, 1):
        is_dated = ":" in layout.first_rows[0][0]
        if layout.width == 1:
            return read_mahimahi(file, layout, options)
        if layout.width == 2 and wants_throughput and not is_dated:
            return read_pensieve(file, layout, options)
        if layout.width == 6 and not is_dated and not options.time_column:
            return six_columns.read_six_columns(file, layout, options)
    if six_columns.has_added_names(layout) and not options.chosen_quantity:
        return six_columns.read_six_columns(file, layout, options)
    if ns3.matches_bearers(layout) and wants_throughput and not names_measurement:
        return ns3.read_bearers(file, layout, options)
    if ns3.matches_sinr(layout):
        return ns3.read_sinr(file, layout, options)
    dialect = next((known.DIALECT for known in (gnettrack, puffer) if known.matches(layout)), None)
    return read_channel_log(file, layout, options, dialect)


def _has_only_measurements(layout: Layout) -> bool:
    """Whether no name says what a column holds, as with `ue1` and `ue2`."""
    roles = {role_of(name) for name in layout.names or []}
    return roles <= {None}
