"""Panels and text tables that the systems' views share. A user keeps one colour in all of them."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from qoe_gym.kernels.arrays import Floats, Ints

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

StepInfo = dict[str, Any]  # one cell's

_NOT_STEPPED = "no allocation yet"
_TEXT_STRIP_WIDTH = 64
_USER_SYMBOLS = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"


def slot_text(text: Callable[..., str]) -> Callable[[Any, int], str]:
    """A view's `describe`, from `text(simulator, cell, info)` of the last step."""

    def describe(simulator: Any, cell: int) -> str:
        info = simulator.last_info(cell)
        return _NOT_STEPPED if info is None else text(simulator, cell, info)

    return describe


def slot_picture(panels: Callable[..., None]) -> Callable[["Figure", Any, int], None]:
    """A view's `draw`, from `panels(upper, lower, simulator, cell, info)` of the last step."""

    def draw(figure: "Figure", simulator: Any, cell: int) -> None:
        upper, lower = figure.subplots(2, 1)
        if (info := simulator.last_info(cell)) is None:
            upper.set_title(_NOT_STEPPED)
        else:
            panels(upper, lower, simulator, cell, info)

    return draw


def user_colours(users: Ints) -> Floats:
    """RGBA for each user index, and light grey for -1."""
    from matplotlib import colormaps

    # tab20 alternates strong and pale; use the ten strong ones first.
    colours = colormaps["tab20"](2 * users % 20 + users // 10 % 2)
    colours[users < 0] = (0.88, 0.88, 0.88, 1.0)
    return colours


def draw_bars(axes: "Axes", heights: Floats, users: Ints, width: float = 1.0) -> None:
    """One bar for each entry in its user's colour, as a single artist: there may be thousands."""
    from matplotlib.collections import PolyCollection

    x = np.arange(len(heights))[:, None] + width * np.array([-0.5, -0.5, 0.5, 0.5])
    y = heights[:, None] * np.array([0, 1, 1, 0])
    bars = PolyCollection(list(np.stack([x, y], axis=2)), facecolors=user_colours(users))
    axes.add_collection(bars)
    axes.set_xlim(-0.5, len(heights) - 0.5)
    axes.set_ylim(min(0.0, heights.min()), 1.05 * heights.max() if heights.max() > 0 else 1.0)
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]


def draw_mos(axes: "Axes", mos: Floats) -> None:
    draw_bars(axes, mos, np.arange(len(mos)), width=0.8)
    axes.set(xlabel="user", ylabel="MOS", ylim=(min(0.0, mos.min()), max(5.2, mos.max())))
    if len(mos) <= 20:
        axes.set_xticks(range(len(mos)))


def draw_score(axes: "Axes", mos: Floats, score: float, title: str) -> None:
    draw_mos(axes, mos)
    axes.axhline(score, color="black", linestyle="--", linewidth=1)
    axes.set_title(title)


def draw_powers(axes: "Axes", owner: Ints, power_w: Floats) -> None:
    """Power by subchannel, above a strip that shows the owner even where the power is tiny."""
    draw_bars(axes, 1e3 * power_w, owner)
    top = axes.get_ylim()[1]
    extent = (-0.5, len(owner) - 0.5, -0.12 * top, -0.02 * top)
    axes.imshow(user_colours(owner)[None], extent=extent, aspect="auto", interpolation="nearest")
    axes.set(xlabel="subchannel, in its owner's colour", ylabel="power (mW)")
    axes.set_ylim(-0.12 * top, top)


def owner_strip(owner: Ints) -> str:
    """One character for each subchannel: its owner in base 62, or a dot."""
    symbols = "".join("." if user < 0 else _USER_SYMBOLS[user % 62] for user in owner)
    starts = range(0, len(symbols), _TEXT_STRIP_WIDTH)
    return "\n".join(symbols[start : start + _TEXT_STRIP_WIDTH] for start in starts)


def user_table(columns: Mapping[str, Iterable[Any]]) -> str:
    """A row for each user, with floats to two decimals."""
    cells = {
        name: [f"{value:.2f}" if isinstance(value, float) else str(value) for value in values]
        for name, values in columns.items()
    }
    cells = {"user": [str(user) for user in range(len(next(iter(cells.values()))))], **cells}
    padded = [
        [text.rjust(max(map(len, [name, *texts]))) for text in [name, *texts]]
        for name, texts in cells.items()
    ]
    return "\n".join("  ".join(row) for row in zip(*padded, strict=True))
