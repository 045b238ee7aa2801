"""Matplotlib figures made without pyplot, so that they need no screen and leave no state."""

import io
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from numpy.typing import NDArray

from qoe_gym.core.files import write_atomically


def new_figure(rows: int = 1, columns: int = 1) -> tuple[Figure, NDArray[Any]]:
    """A figure and its 2-D array of axes."""
    figure = Figure(figsize=(6.0 * columns, 4.2 * rows), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False)
    for panel in axes.flat:
        panel.grid(alpha=0.3)
        panel.set_axisbelow(True)
    return figure, axes


def save_png(figure: Figure, path: Path) -> None:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130)
    write_atomically(path, buffer.getvalue())
