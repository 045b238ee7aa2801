"""The results page's pictures."""

from collections.abc import Mapping

import numpy as np

from benchmarks.results.measure import strongest
from benchmarks.results.plan import OURS, PLANS, PPO, SEEDS, Plan
from benchmarks.results.runs import description
from qoe_gym.evaluation import figures
from qoe_gym.evaluation.report import Report

_RIVAL_COLOUR, _AGENT_COLOUR = "0.45", "C0"


def overview(reports: Mapping[Plan, Report]) -> bytes:
    """Dots, since an axis that starts at 0 would hide the differences."""
    figure, axes = figures.new_figure(4, 3)
    figure.set_size_inches(13, 9)
    for panel, (plan, report) in zip(axes.flat, reports.items(), strict=False):
        papers, best = strongest(plan, report, papers_only=True), strongest(plan, report)
        rows = {"blind": "blind", f"paper: {papers}": papers, PPO: PPO, "zoo": OURS}
        rows[f"best: {best}"] = best
        for row, name in enumerate(rows.values()):
            score, colour = (
                report[name].score,
                _AGENT_COLOUR if name in (PPO, OURS) else _RIVAL_COLOUR,
            )
            panel.plot(score, row, "o", color=colour)
            panel.annotate(
                f"{score:.3f}",
                (score, row),
                (0, 5),
                textcoords="offset points",
                ha="center",
                size=8,
            )
        if report.bound is not None:
            panel.axvline(report.bound, color="C3", linestyle="--", linewidth=1)
        panel.set_yticks(range(len(rows)), list(rows), size=9)
        panel.margins(x=0.1)
        panel.set(title=plan.name, ylim=(len(rows) - 0.5, -0.8))
    key = axes.flat[-1]
    key.plot([], "o", color=_AGENT_COLOUR, label="mean score of an agent")
    key.plot([], "o", color=_RIVAL_COLOUR, label="mean score of a baseline")
    key.plot([], "--", color="C3", label="upper bound")
    key.legend(loc="center", frameon=False)
    key.set_axis_off()
    return figures.to_png(figure)


def curves() -> bytes:
    figure, axes = figures.new_figure(4, 3)
    figure.set_size_inches(12, 11)
    for panel, plan in zip(axes.flat, PLANS, strict=False):
        finals = []
        for seed in SEEDS:
            steps, scores = np.transpose(description(plan, seed)["curve"])
            panel.plot(steps / 1e3, scores, "C0.-", linewidth=1, label=None if seed else OURS)
            finals.append(scores[-1])
        references = description(plan, SEEDS[0])["references"]
        for index, (name, score) in enumerate(references.items()):
            panel.axhline(score, color=f"C{1 + index}", linestyle="--", linewidth=1, label=name)
        if plan.name.startswith("DASH"):  # An untrained agent's stalls would flatten the rest.
            top = max(*finals, *references.values())
            panel.set_ylim(min(np.median(finals), top) - 10, top + 1)
        panel.set(title=plan.name, xlabel="thousands of PPO steps", ylabel="validation score")
        panel.legend(fontsize=7, loc="lower right")
    axes.flat[-1].set_axis_off()
    return figures.to_png(figure)
