"""Write docs/results.md, its picture and the README's table."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from string import Template

import numpy as np

from benchmarks.results import measure, verdicts
from benchmarks.results.plan import EVERY, MLP, OURS, PAPERS, PLANS, ROOT, SEEDS, ZOO, Goal, Plan
from benchmarks.results.runs import description
from qoe_gym.agents import agent
from qoe_gym.core.files import write_atomically
from qoe_gym.evaluation import figures
from qoe_gym.evaluation.report import Report
from qoe_gym.evaluation.tables import Table

_README_TABLE = re.compile(r"(<!-- results -->\n).*?(<!-- /results -->)", re.DOTALL)


def write(on_traces: Mapping[str, Report]) -> None:
    reports = {
        plan.name: measure.with_idle_times(plan, measure.at_defaults(plan)) for plan in PLANS
    }
    template = Template((Path(__file__).parent / "template.md").read_text(encoding="utf-8"))
    page = template.substitute(
        goals=_goals(reports),
        scores="\n".join(_scores(plan, reports[plan.name]) for plan in PLANS),
        transfer=_beside_zoo(
            "users",
            [(str(r.options["n_users"]), r) for plan in PLANS for r in measure.transfers(plan)],
        ),
        traces=_beside_zoo("traces", list(on_traces.items())) if on_traces else "Not measured.\n",
        zoo=_zoo(),
    )
    write_atomically(ROOT / "docs" / "results.md", page)
    write_atomically(ROOT / "docs" / "images" / "curves.png", _curves())
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    headline = _headline(reports)
    write_atomically(
        ROOT / "README.md", _README_TABLE.sub(lambda m: m[1] + headline + m[2], readme)
    )


def _headline(reports: Mapping[str, Report]) -> str:
    rows = []
    for plan in PLANS:
        report = reports[plan.name]
        row = [plan.name, f"{report[ZOO].score:.3f}" + " †" * bool(plan.imitate)]
        for group in (PAPERS, EVERY):
            rival = verdicts.strongest(report, verdicts.rivals_in(plan, group))
            outcome = verdicts.outcome(report, ZOO, rival)
            if outcome == "win" and not report.beats(OURS, rival):
                outcome += " ‡"
            row.append(f"{report[rival].score:.3f} {rival}: {outcome}")
        rows.append([*row, "none" if report.bound is None else f"{report.bound:.3f}"])
    header = ["id", "zoo agent", "best paper baseline", "best baseline", "bound"]
    return Table(header, rows, text_columns=4).to_markdown()


def _goals(reports: Mapping[str, Report]) -> str:
    rows = []
    for plan in PLANS:
        for kind, goals in (("required", (*plan.must, Goal("constant"))), ("stretch", plan.reach)):
            for goal in goals:
                shipped = verdicts.judged(plan, goal, reports[plan.name], ZOO)
                all_seeds = verdicts.judged(plan, goal, reports[plan.name], OURS)
                rows.append([plan.name, kind, *shipped, all_seeds[-1]])
    header = ["id", "kind", "goal", "deciding rival", "zoo minus rival", "zoo", "three seeds"]
    return Table(header, rows, text_columns=4).to_markdown()


def _scores(plan: Plan, report: Report) -> str:
    rows = [["upper bound", f"{report.bound:.3f}", "", "", ""]] if report.bound is not None else []
    for name in report.ranking():
        result = report[name]
        interval = "[{:.3f}, {:.3f}]".format(*result.ci95)
        lead = "" if name in (OURS, ZOO) else verdicts.difference(report, OURS, name)
        time_ms = f"{result.decision_ms:.2f}"
        rows.append([report.label(name), f"{result.score:.3f}", interval, lead, time_ms])
    table = Table(["policy", "score", "95% CI", "ours minus this", "ms a decision"], rows)
    return f"### {plan.name}\n\n{report.episodes} episodes.\n\n{table.to_markdown()}"


def _beside_zoo(setting: str, reports: Sequence[tuple[str, Report]]) -> str:
    rows = [
        [
            report.env.removeprefix("qoe_gym/"), label, rival, str(report.episodes),
            f"{report[ZOO].score:.3f}", f"{report[rival].score:.3f}",
            verdicts.difference(report, ZOO, rival), verdicts.outcome(report, ZOO, rival),
        ]
        for label, report in reports
        for rival in report.ranking()
        if rival != ZOO
    ]  # fmt: skip
    header = ["id", setting, "rival", "episodes", "zoo", "rival's", "zoo minus rival", ""]
    return Table(header, rows, text_columns=3).to_markdown()


def _zoo() -> str:
    rows = []
    for plan in PLANS:
        shipped = json.loads((agent.ZOO / plan.name / agent.DESCRIPTION_FILE).read_text())
        rows.append([shipped["command"], f"{shipped['steps']:,}", f"{shipped['cpu_s'] / 60:.1f}"])
    return Table(["command", "steps", "CPU minutes"], rows).to_markdown()


def _curves() -> bytes:
    figure, axes = figures.new_figure(4, 3)
    figure.set_size_inches(12, 11)
    for panel, plan in zip(axes.flat, PLANS, strict=False):
        methods = {OURS: "C0", MLP: "C1"}
        finals = []
        for method, colour in methods.items():
            taught = f", imitated {plan.imitate}" if method == OURS and plan.imitate else ""
            for seed in SEEDS:
                steps, scores = np.transpose(description(plan, method, seed)["curve"])
                label = method + taught if seed == SEEDS[0] else None
                panel.plot(steps / 1e3, scores, colour, linewidth=1, label=label)
                finals.append(scores[-1])
        references = description(plan, OURS, SEEDS[0])["references"]
        for index, (name, score) in enumerate(references.items()):
            panel.axhline(score, color=f"C{2 + index}", linestyle="--", linewidth=1, label=name)
        if plan.name.startswith("DASH"):  # An untrained agent's stalls would flatten the rest.
            top = max(*finals, *references.values())
            panel.set_ylim(min(np.median(finals), top) - 20, top + 2)
        panel.set(title=plan.name, xlabel="thousands of PPO steps", ylabel="validation score")
        panel.legend(fontsize=7, loc="lower right")
    axes.flat[-1].set_axis_off()
    return figures.to_png(figure)
