"""The outcome of a sweep: a `Report` for each value of an option, or each pair of two."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qoe_gym.evaluation.report import Report
from qoe_gym.evaluation.statistics import Interval, mean_interval
from qoe_gym.evaluation.tables import Table, to_csv
from qoe_gym.evaluation.values import value_text
from qoe_gym.options.files import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """What `sweep` returns. Printing it gives a table.

    `reports` are in the order of `points`, in which the last option changes fastest.
    """

    values: Mapping[str, Sequence[Any]]
    reports: Sequence[Report]

    @property
    def points(self) -> list[dict[str, Any]]:
        """The varied options' values at each point."""
        return [dict(zip(self.values, row, strict=True)) for row in product(*self.values.values())]

    def at(self, **values: Any) -> Report:
        """The report of one point, such as `at(power_w=0.5)`."""
        wanted = {name: value_text(value) for name, value in values.items()}
        for point, report in zip(self.points, self.reports, strict=True):
            if {name: value_text(value) for name, value in point.items()} == wanted:
                return report
        raise ValueError(f"the sweep has no point {values}; its values are {dict(self.values)}")

    def __repr__(self) -> str:
        first, rows = self.reports[0], []
        for point, report in zip(self.points, self.reports, strict=True):
            shown = [
                _shown(report.label(name), report[name].score, report[name].ci95)
                for name in first.policies
            ]
            if report.bounds is not None:
                bound = float(report.bounds.mean())
                shown.insert(0, _shown("upper bound", bound, mean_interval(report.bounds)))
            for index, row in enumerate(shown):
                rows.append(["" if index else value_text(value) for value in point.values()] + row)
        table = Table([*self.values, "policy", "score", "95% CI"], rows, len(self.values) + 1)
        episodes = f"{first.episodes} paired episode{'s' * (first.episodes > 1)}"
        return f"{first.env}: {episodes} a point, from seed {first.seed}\n\n{table.to_text()}"

    def to_csv(self) -> str:
        """One row for each point and policy."""
        rows = []
        for point, report in zip(self.points, self.reports, strict=True):
            low, high = (None, None) if report.bounds is None else mean_interval(report.bounds)
            for row in report.rows():
                # ABR has an option called `score`.
                own = {f"option_{k}" if k in row else k: _cell(v) for k, v in point.items()}
                rows.append(own | row | {"bound_ci95_low": low, "bound_ci95_high": high})
        return to_csv(rows)

    def to_json(self) -> str:
        """The values and each point's report: the content of `sweep.json`."""
        reports = [report.to_dict() for report in self.reports]
        document = {"format_version": FORMAT_VERSION, "values": self.values, "reports": reports}
        return json.dumps(document, allow_nan=False)

    def figure(self) -> "Figure":
        """A new Matplotlib figure of the scores and the bound, with 95% intervals."""
        from qoe_gym.evaluation.sweep_plot import sweep_figure

        return sweep_figure(self.values, self.reports)

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the data and the figure to `folder`, and return their paths."""
        from qoe_gym.evaluation.figures import to_pdf, to_png

        paths = [Path(folder, f"sweep.{suffix}") for suffix in ("json", "csv", "png", "pdf")]
        write_atomically(paths[0], self.to_json() + "\n")
        write_atomically(paths[1], self.to_csv())
        figure = self.figure()
        write_atomically(paths[2], to_png(figure))
        write_atomically(paths[3], to_pdf(figure))
        return paths


def _shown(label: str, score: float, interval: Interval) -> list[str]:
    low, high = interval
    return [label, f"{score:.3f}", f"[{low:.3f}, {high:.3f}]" if low <= high else "[n/a]"]


def _cell(value: Any) -> Any:
    """Numbers stay numbers: as text, a negative one would be marked as no formula."""
    return value if type(value) in (int, float) else value_text(value)
