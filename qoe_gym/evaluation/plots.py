"""A report's two plots."""

from typing import Protocol

import numpy as np
from matplotlib.figure import Figure

from qoe_gym.evaluation.figures import AS_TYPED, new_figure, shortened
from qoe_gym.evaluation.result import Difference, PolicyResult
from qoe_gym.evaluation.tables import one_line

_LINE_STYLES = ("-", "--", ":", "-.")


class Report(Protocol):
    """What is drawn of `report.Report`, which imports this module to save itself."""

    @property
    def env(self) -> str: ...
    @property
    def episodes(self) -> int: ...
    @property
    def reference(self) -> str: ...
    @property
    def bound(self) -> float | None: ...
    def __getitem__(self, name: str) -> PolicyResult: ...
    def difference(self, name: str, other: str) -> Difference: ...
    def label(self, name: str) -> str: ...
    def ranking(self) -> list[str]: ...


def scores_figure(report: Report) -> Figure:
    """Each policy's score with its interval, and its paired difference from the reference."""
    names = report.ranking()
    figure, panels = new_figure(1, 2 if len(names) > 1 else 1)
    figure.set_size_inches(10, 1.6 + 0.34 * min(len(names), 200))
    scores = panels[0, 0]
    for row, name in enumerate(names):
        scores.plot(report[name].ci95, [row, row], color=_colour(row), linewidth=2)
        scores.plot(report[name].score, row, "o", color=_colour(row))
    scores.set_yticks(range(len(names)), [_label(report, name) for name in names], **AS_TYPED)
    scores.set(xlabel="score, with 95% interval", ylim=(len(names) - 0.5, -0.5))
    if report.bound is not None:
        scores.axvline(report.bound, color="black", linestyle="--", label="upper bound")
        scores.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)

    for paired in panels[0, 1:]:
        paired.axvline(0, color="grey", linewidth=1)
        for row, name in enumerate(names):
            difference = report.difference(name, report.reference)
            paired.plot(difference.ci95, [row, row], color=_colour(row), linewidth=2)
            paired.plot(difference.mean, row, "o", color=_colour(row))
        paired.set_yticks(range(len(names)), [])
        paired.set_ylim(scores.get_ylim())
        paired.set_xlabel(f"paired difference from {shortened(report.reference)}", **AS_TYPED)
    for panel in panels[0]:
        panel.locator_params(axis="x", nbins=5)
    figure.suptitle(_title(report))
    return figure


def distribution_figure(report: Report) -> Figure:
    """The cumulative distribution of the users' MOS over all steps, or of their sessions' QoE."""
    names = report.ranking()
    figure, panels = new_figure()
    figure.set_size_inches(9, max(4.2, 0.25 * min(len(names), 200)))
    axes, lines = panels[0, 0], []
    for row, name in enumerate(names):
        values, counts = np.reshape(sorted(report[name].quality_counts.items()), (-1, 2)).T
        shares = np.cumsum(counts) / max(counts.sum(), 1)
        style = _LINE_STYLES[row // 10 % len(_LINE_STYLES)]
        lines += axes.step(
            np.r_[values[:1], values], np.r_[0 * shares[:1], shares], style,
            where="post", color=_colour(row),
        )  # fmt: skip
    # Labels are set afterwards, because a legend may drop one that starts with an underscore.
    legend = figure.legend(lines, ["label"] * len(lines), loc="outside right upper")
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=_label(report, name), **AS_TYPED)
    is_mos = "min_mos" in report[report.reference].metrics
    axes.set_xlabel("a user's MOS in a step" if is_mos else "a viewer's QoE in a session")
    axes.set(ylabel="share at or below", ylim=(0, 1.02), title=_title(report))
    return figure


def _title(report: Report) -> str:
    return f"{report.env}, {report.episodes} episode{'s' * (report.episodes > 1)}"


def _colour(row: int) -> str:
    return f"C{row % 10}"


def _label(report: Report, name: str) -> str:
    return shortened(name) + one_line(report.label(name).removeprefix(name))
