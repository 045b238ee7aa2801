"""Write docs/results.md, its pictures and the README's table."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from string import Template

from benchmarks.results import measure, pictures
from benchmarks.results.measure import FLOOR, strongest
from benchmarks.results.plan import OURS, PLANS, PPO, ROOT, STOCK_STEPS, ZOO, Plan
from qoe_gym.agents import agent
from qoe_gym.evaluation.report import Report
from qoe_gym.evaluation.tables import Table
from qoe_gym.options.files import write_atomically

_README_TABLE = re.compile(r"(<!-- results -->\n).*?(<!-- /results -->)", re.DOTALL)
_Reports = Mapping[Plan, Report]


def write(on_traces: Mapping[str, Report]) -> None:
    reports = {plan: measure.at_defaults(plan) for plan in PLANS}
    transfers = [(str(r.options["n_users"]), r) for plan in PLANS for r in measure.transfers(plan)]
    template = Template((Path(__file__).parent / "template.md").read_text(encoding="utf-8"))
    page = template.substitute(
        stock=_stock(reports),
        standing=_standing(reports),
        starved=_starved(),
        scores="\n".join(_scores(plan, report) for plan, report in reports.items()),
        transfer=_beside_zoo("users", transfers),
        traces=_beside_zoo("traces", list(on_traces.items())) if on_traces else "Not measured.\n",
        zoo=_zoo(),
    )
    write_atomically(ROOT / "docs" / "results.md", page)
    write_atomically(ROOT / "docs" / "images" / "overview.png", pictures.overview(reports))
    write_atomically(ROOT / "docs" / "images" / "curves.png", pictures.curves())
    readme, headline = (ROOT / "README.md").read_text(encoding="utf-8"), _headline(reports)
    write_atomically(
        ROOT / "README.md", _README_TABLE.sub(lambda m: m[1] + headline + m[2], readme)
    )


def _share(report: Report, name: str, rival: str) -> str:
    floor = report[FLOOR].score
    return f"{(report[name].score - floor) / (report[rival].score - floor):.1%}"


def _difference(report: Report, name: str, other: str) -> str:
    found = report.difference(name, other)
    return f"{found.mean:+.3f} [{found.ci95[0]:+.3f}, {found.ci95[1]:+.3f}]"


def _outcome(report: Report, name: str, other: str) -> str:
    if report.beats(name, other):
        return "win"
    return "loss" if report.beats(other, name) else "tie"


def _headline(reports: _Reports) -> str:
    rows = []
    for plan, report in reports.items():
        row = [plan.name, *(f"{report[name].score:.3f}" for name in ("blind", PPO, OURS))]
        for rival in (strongest(plan, report, papers_only=True), strongest(plan, report)):
            row.append(f"{report[rival].score:.3f} {rival}: {_outcome(report, OURS, rival)}")
        rows.append([*row, "none" if report.bound is None else f"{report.bound:.3f}"])
    header = ["id", "blind", PPO, "zoo", "the paper's best", "best baseline", "bound"]
    return Table(header, rows, text_columns=6).to_markdown()


def _stock(reports: _Reports) -> str:
    names = ["constant", "blind", *(f"stock {algorithm}" for algorithm in STOCK_STEPS)]
    rows = [
        [
            plan.name,
            plan.rival,
            *(
                _share(report, name, plan.rival) if name in report.policies else ""
                for name in names
            ),
            _difference(report, PPO, "constant"),
        ]
        for plan, report in reports.items()
    ]
    header = ["id", "rival", "constant", "blind", *STOCK_STEPS, "PPO minus constant"]
    return Table(header, rows, text_columns=2).to_markdown()


def _standing(reports: _Reports) -> str:
    rows = []
    for plan, report in reports.items():
        best = strongest(plan, report)
        leads = (
            f"{_difference(report, OURS, x)} {_outcome(report, OURS, x)}" for x in (best, "blind")
        )
        rows.append([plan.name, best, _share(report, OURS, best), *leads])
    header = ["id", "best baseline", "share", "lead over it", "lead over blind"]
    return Table(header, rows, text_columns=2).to_markdown()


def _starved() -> str:
    plan = next(plan for plan in PLANS if plan.task == "CognitiveRadio")
    report = measure.over_long_episodes(plan, ("joint", "dai-wang", "blind"))
    rows = [
        [name, f"{report[name].score:.3f}", f"{report[name].metrics['starved']:.1%}"]
        for name in report.ranking()
    ]
    return Table(["policy", "score", "starved"], rows).to_markdown()


def _scores(plan: Plan, report: Report) -> str:
    rows = [["upper bound", f"{report.bound:.3f}", "", "", ""]] if report.bound is not None else []
    for name in report.ranking():
        result = report[name]
        interval = "[{:.3f}, {:.3f}]".format(*result.ci95)
        lead = "" if name in (OURS, ZOO) else _difference(report, OURS, name)
        starved = "" if name == ZOO else f"{result.metrics['starved']:.1%}"
        rows.append([report.label(name), f"{result.score:.3f}", interval, lead, starved])
    table = Table(["policy", "score", "95% CI", "zoo recipe minus this", "starved"], rows)
    return f"### {plan.name}\n\n{report.episodes:,} episodes.\n\n{table.to_markdown()}"


def _beside_zoo(setting: str, reports: Sequence[tuple[str, Report]]) -> str:
    rows = [
        [
            report.env.removeprefix("qoe_gym/"), label, rival, str(report.episodes),
            f"{report[ZOO].score:.3f}", f"{report[rival].score:.3f}",
            _difference(report, ZOO, rival), _outcome(report, ZOO, rival),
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
