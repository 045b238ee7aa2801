"""Tells the tabular formats apart."""

from qoe_gym.core.text import TextFile
from qoe_gym.traces.formats.channel_log import read_channel_log
from qoe_gym.traces.formats.pensieve import read_mahimahi, read_pensieve, read_six_columns
from qoe_gym.traces.options import QUANTITIES, TraceOptions
from qoe_gym.traces.table.columns import role_of
from qoe_gym.traces.table.layout import find_layout
from qoe_gym.traces.trace import Trace


def read_table(file: TextFile, options: TraceOptions) -> Trace:
    layout = find_layout(file, options)
    positions_given = any(isinstance(options.column(role), int) for role in ("time", *QUANTITIES))
    if layout.names is None and not positions_given:
        is_dated = ":" in layout.first_cells[0]
        if layout.width == 1:
            return read_mahimahi(file, layout, options)
        if layout.width == 2 and options.chosen_quantity in (None, "throughput") and not is_dated:
            return read_pensieve(file, layout, options)
        if layout.width == 6 and not is_dated:
            return read_six_columns(file, layout, options)
    if _names_six_columns(layout.names) and not options.chosen_quantity:
        return read_six_columns(file, layout, options)
    return read_channel_log(file, layout, options)


def _names_six_columns(names: list[str] | None) -> bool:
    """Whether these are names that someone has added to a Norway or Ghent log."""
    return (
        names is not None
        and len(names) == 6
        and "byte" in names[4].lower()
        and not any(role_of(name) in QUANTITIES for name in names)
    )
