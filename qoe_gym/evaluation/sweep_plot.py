"""A sweep's figure: the score against an option, with a panel for each value of a second."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qoe_gym.evaluation.figures import AS_TYPED, new_figure, shortened
from qoe_gym.evaluation.report import Report
from qoe_gym.evaluation.statistics import mean_interval
from qoe_gym.evaluation.tables import one_line
from qoe_gym.evaluation.values import value_text

# Markers and dashes keep the curves apart in print without colour.
_MARKERS = "os^vDPX<>*h"
_LINE_STYLES = ("-", "-.", ":")
_MOST_COLUMNS, _MOST_TICKS = 3, 9


def sweep_figure(values: Mapping[str, Sequence[Any]], reports: Sequence[Report]) -> Figure:
    """`reports` are in the order of the values' product."""
    (name, xs), *second = values.items()
    titles = [f"{key} = {value_text(one)}" for key, each in second for one in each] or [""]
    n_rows = math.ceil(len(titles) / _MOST_COLUMNS)
    n_columns = math.ceil(len(titles) / n_rows)
    figure, grid = new_figure(n_rows, n_columns)
    names = sorted(reports[0].policies, key=lambda key: -sum(one[key].score for one in reports))
    # A note such as a time limit's may hold at some points only.
    notes = [max((one.label(key) for one in reports), key=len).removeprefix(key) for key in names]
    labels = [shortened(key) + one_line(note) for key, note in zip(names, notes, strict=True)]
    figure.set_size_inches(
        1.6 + 0.075 * max(map(len, labels)) + (3.8 if second else 5.0) * n_columns,
        max(0.6 + 3.4 * n_rows, 0.8 + 0.24 * min(len(names), 200)),
    )
    has_bound = any(report.bounds is not None for report in reports)
    for index, title in enumerate(titles):
        panel, own = grid.flat[index], reports[index :: len(titles)]
        if index:
            panel.sharey(grid.flat[0])
        handles = _draw(panel, xs, own, names, has_bound)
        panel.set_title(shortened(title), fontsize="medium", **AS_TYPED)
        panel.set_xlabel(name, **AS_TYPED)
    for panel in grid.flat[len(titles) :]:
        panel.set_visible(False)
    for panel in grid[:, 0]:
        panel.set_ylabel("score, with 95% interval")
    # Labels are set afterwards, because a legend may drop one that starts with an underscore.
    legend = figure.legend(handles, ["label"] * len(handles), loc="outside right center")
    for text, label in zip(legend.get_texts(), ["upper bound"] * has_bound + labels, strict=True):
        text.set(text=label, **AS_TYPED)
    episodes = reports[0].episodes
    figure.suptitle(f"{reports[0].env}, {episodes} episode{'s' * (episodes > 1)} a point")
    return figure


def _draw(
    panel: Axes, xs: Sequence[Any], reports: Sequence[Report], names: list[str], has_bound: bool
) -> list[Any]:
    is_number = all(isinstance(x, Real) and not isinstance(x, bool) for x in xs)
    places = np.array(xs, float) if is_number else np.arange(len(xs), dtype=float)
    order = np.argsort(places)

    def curve(points: list[Any], shift: float = 0.0, **style: Any) -> Any:
        score, low, high = np.array(points, float)[order].T
        if not is_number:  # Nothing lies between two names.
            style["linestyle"] = "none"
        reach = np.maximum([score - low, high - score], 0.0)
        return panel.errorbar(places[order] + shift, score, reach, capsize=2, elinewidth=1, **style)

    handles = []
    if has_bound:
        bounds = [
            [math.nan] * 3 if one.bounds is None else [one.bound, *mean_interval(one.bounds)]
            for one in reports
        ]
        handles.append(curve(bounds, color="black", linestyle="--", marker="_", zorder=3))
    for index, name in enumerate(names):
        style = {
            "color": f"C{index % 10}",
            "marker": _MARKERS[index % len(_MARKERS)],
            "linestyle": _LINE_STYLES[index // 10 % len(_LINE_STYLES)],
        }
        shift = 0.0 if is_number else (index + has_bound) * 0.5 / (len(names) + 1)
        points = [[one[name].score, *one[name].ci95] for one in reports]
        handles.append(curve(points, shift, markersize=5, **style))
    if is_number and _is_geometric(places[order]):
        panel.set_xscale("log")
    if not is_number:
        panel.grid(False, axis="x")
        places += 0.25 * len(names) / (len(names) + 1)
    if not is_number or len(xs) <= _MOST_TICKS:
        labels = [shortened(value_text(x)) for x in xs]
        is_long = len("".join(labels)) > 36
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if is_long else {}
        panel.set_xticks(places, labels, **slant, **AS_TYPED)
        panel.set_xticks([], minor=True)
    return handles


def _is_geometric(places: np.ndarray) -> bool:
    """Whether they span a decade, and a logarithmic axis spaces them more evenly."""
    if len(places) < 3 or places[0] <= 0 or places[-1] < 10 * places[0]:
        return False
    plain, logarithmic = np.diff(places), np.diff(np.log(places))
    return bool(logarithmic.std() / logarithmic.mean() < plain.std() / plain.mean())
