"""Turn a system's view into text, pixels or a window."""

import sys
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qoe_gym.envs.registry import Entry
from qoe_gym.options.names import unknown_name
from qoe_gym.simulation.simulator import Simulator

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RENDER_MODES = ["human", "rgb_array", "ansi"]
RENDER_FPS = 4
_FIGURE: dict[str, Any] = {"figsize": (8, 5.6), "dpi": 80, "layout": "constrained"}


class Renderer:
    """Calls `describe(simulator, cell)` or `draw(figure, simulator, cell)` of the system's view."""

    def __init__(self, entry: Entry, mode: str | None) -> None:
        if mode is not None and mode not in RENDER_MODES:
            raise unknown_name("render_mode", mode, RENDER_MODES)
        self._entry, self._mode = entry, mode
        self._window: Figure | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_window": None}

    def render(self, simulator: Simulator, cell: int) -> str | NDArray[np.uint8] | None:
        if self._mode is None:
            return None
        simulator.require_started("render")
        view = self._entry.view
        title = f"{self._entry.name}, step {simulator.streams.steps[cell]}"
        if self._mode == "ansi":
            return f"{title}: {view.describe(simulator, cell)}\n"

        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        figure = self._open_window() if self._mode == "human" else Figure(**_FIGURE)
        figure.clear()
        view.draw(figure, simulator, cell)
        figure.suptitle(title)
        if self._mode == "rgb_array":
            canvas = FigureCanvasAgg(figure)
            canvas.draw()
            return np.asarray(canvas.buffer_rgba())[:, :, :3].copy()
        if figure.canvas.required_interactive_framework:
            figure.canvas.draw_idle()
            figure.canvas.start_event_loop(1 / RENDER_FPS)
        return None

    def close(self) -> None:
        if self._window is not None:
            from matplotlib import pyplot

            pyplot.close(self._window)
            self._window = None

    def _open_window(self) -> "Figure":
        from matplotlib import pyplot

        if self._window is None:
            users_figure = pyplot.gcf() if pyplot.get_fignums() else None
            self._window = pyplot.figure(**_FIGURE)
            if users_figure is not None:  # Their next `pyplot.plot` must not land in ours.
                pyplot.figure(users_figure)
            if self._window.canvas.required_interactive_framework:
                self._window.show()
            else:
                print(
                    "qoe_gym: no display; use render_mode 'rgb_array' or 'ansi'.", file=sys.stderr
                )
        return self._window
