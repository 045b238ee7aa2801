"""Whether an agent reached its goals, in words computed from the measurements."""

from benchmarks.results.plan import EVERY, PAIRS, PAPERS, Goal, Plan
from qoe_gym.baselines.catalog import baselines_of
from qoe_gym.envs import registry
from qoe_gym.evaluation.report import Report


def rivals_in(plan: Plan, group: str) -> list[str]:
    entry = registry.find(plan.name)
    known = baselines_of(entry, entry.config({}))
    groups = {
        EVERY: list(known),
        PAPERS: [name for name, baseline in known.items() if baseline.from_paper],
        PAIRS: [name for name in known if "+" in name],
    }
    return groups.get(group, [group])


def strongest(report: Report, names: list[str]) -> str:
    return max(names, key=lambda name: report[name].score)


def difference(report: Report, name: str, other: str) -> str:
    found = report.difference(name, other)
    return f"{found.mean:+.3f} [{found.ci95[0]:+.3f}, {found.ci95[1]:+.3f}]"


def outcome(report: Report, name: str, other: str) -> str:
    if report.beats(name, other):
        return "win"
    return "loss" if report.beats(other, name) else "tie"


def judged(plan: Plan, goal: Goal, report: Report, name: str) -> list[str]:
    """The goal, the rival that decides it, the lead of `name` over that rival, and the verdict."""
    rivals = rivals_in(plan, goal.rival)
    rival = strongest(
        report, [other for other in rivals if not report.beats(name, other)] or rivals
    )
    if goal.margin is None:
        wording, met = f"beat {goal.rival}", report.beats(name, rival)
    elif goal.time_share is not None:
        share = report[name].decision_ms / report[rival].decision_ms
        wording = f"match {rival} in {goal.time_share:.0%} of its time (takes {share:.1%})"
        met = share <= goal.time_share and not report.beats(rival, name)
    else:
        margin = goal.margin * (abs(report[rival].score) if goal.relative else 1.0)
        wording = f"within {goal.margin:{'.0%' if goal.relative else 'g'}} of {rival}"
        met = report.difference(name, rival).ci95[0] >= -margin
    return [wording, rival, difference(report, name, rival), "met" if met else "MISSED"]
