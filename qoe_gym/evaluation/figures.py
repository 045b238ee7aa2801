"""Matplotlib figures made without pyplot, so that they need no screen and leave no state."""

import io
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure
from numpy.typing import NDArray

from qoe_gym.evaluation.tables import one_line

# For users' text, in which a dollar sign starts no formula.
AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}
_LONGEST_LABEL = 44


def new_figure(rows: int = 1, columns: int = 1) -> tuple[Figure, NDArray[Any]]:
    """A figure and its 2-D array of axes."""
    figure = Figure(figsize=(6.0 * columns, 4.2 * rows), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False)
    for panel in axes.flat:
        panel.grid(alpha=0.3)
        panel.set_axisbelow(True)
    return figure, axes


def to_png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130)
    return buffer.getvalue()


def to_pdf(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with rc_context({"pdf.fonttype": 42}):  # Publishers refuse the default, Type 3.
        figure.savefig(buffer, format="pdf", metadata={"CreationDate": None})
    return buffer.getvalue()


def shortened(text: str) -> str:
    """Paths differ at their end, so the start is what is cut."""
    return one_line(text if len(text) <= _LONGEST_LABEL else "…" + text[1 - _LONGEST_LABEL :])
