"""Matplotlib figures made without pyplot, so that they need no screen and leave no state."""

import io
from typing import Any

from matplotlib.figure import Figure
from numpy.typing import NDArray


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
