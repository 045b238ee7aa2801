"""What `render` shows of a user's id."""

from typing import TYPE_CHECKING, Any

import numpy as np

from qoe_gym.kernels.arrays import Floats
from qoe_gym.simulation.drawing import draw_bars, user_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_FEATURES = 6


class OwnView:
    """The simulator's `describe` and `draw`, or else its base's view, or else its observation."""

    def __init__(self, base_view: Any) -> None:
        self._base_view = base_view

    def describe(self, simulator: Any, cell: int) -> str:
        if hasattr(simulator, "describe"):
            return simulator.describe(cell)
        if self._base_view:
            return self._base_view.describe(simulator, cell)
        return f"observed\n{user_table(_first_features(simulator, cell))}"

    def draw(self, figure: "Figure", simulator: Any, cell: int) -> None:
        if hasattr(simulator, "draw"):
            simulator.draw(figure, cell)
        elif self._base_view:
            self._base_view.draw(figure, simulator, cell)
        else:
            features = _first_features(simulator, cell)
            panels = figure.subplots(len(features), 1, sharex=True, squeeze=False)[:, 0]
            for axes, (name, values) in zip(panels, features.items(), strict=True):
                draw_bars(axes, values, np.arange(len(values)), width=0.8)
                axes.set_ylabel(name, parse_math=False)
            panels[-1].set_xlabel("user")


def _first_features(simulator: Any, cell: int) -> dict[str, Floats]:
    layout = simulator.layout
    users, shared = layout.split(simulator.observe()[cell].astype(np.float64))
    names = layout.user_features or layout.shared_features
    columns = users.T if layout.user_features else shared[:, None]
    return dict(zip(names[:_MOST_FEATURES], columns, strict=False))
