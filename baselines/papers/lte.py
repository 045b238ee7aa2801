"""Figs. 3 to 9 of Sousa et al., and the claims in their text."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from qoe_gym.baselines.papers.lte_runs import (
    BY_LIST,
    METHODS,
    OPTIMUM,
    OPTIMUM_EVERY,
    RAISES,
    RMEC,
    STRICT,
    Plans,
    Results,
    Task,
    run,
)
from qoe_gym.baselines.papers.study import Study
from qoe_gym.evaluation.statistics import mean_interval, proportion_interval
from qoe_gym.kernels.arrays import Floats

TARGETS = (3.6, 3.8, 4.0, 4.2, 4.4)
TEN, TWENTY, THIRTY = (Plans((users,), (users * 9 // 10,)) for users in (10, 20, 30))
FOUR_FIFTHS, EVERYONE = Plans((20,), (16,)), Plans((20,), (20,))
THREE_PLANS = Plans((5, 10, 15), (5, 9, 12))
HEADLINES = ((THIRTY, 4.4), (THREE_PLANS, 4.4))
# Snapshots for a headline point and for any other, in a full run and in a quick one.
FULL_SIZES, QUICK_SIZES = (4000, 1000), (400, 100)
SNAPSHOTS_PER_TASK = 100
FEWEST_EVENTS = 10  # to judge a ratio of outages
READINGS = {
    RAISES: "`raises` is a reconstruction",
    STRICT: "`raises-strict` is another",
    BY_LIST: "`raises-strict(ties_to_strongest=false)`",
}

Grid = dict[tuple[Plans, float], Results]
Measure = tuple[str, Callable[..., "Estimate"], str]  # its name, its function and its unit


class Estimate(NamedTuple):
    """A mean, its 95% interval and the number of snapshots behind it."""

    value: float
    low: float
    high: float
    snapshots: int

    def text(self, unit: str) -> str:
        return f"{self.value:.2f}{unit} [{self.low:.2f}, {self.high:.2f}], n = {self.snapshots}"

    def covers(self, published: float) -> bool:
        return self.low <= published <= self.high


def reproduce(study: Study) -> None:
    grid = _simulate(study)
    by_users, by_quota = (TEN, TWENTY, THIRTY), (FOUR_FIFTHS, TWENTY, EVERYONE)
    outage = (_outage, "outage (%)")
    rate = (_rate, "total rate where the quotas can be met (Mbit/s)")
    satisfied = (_satisfied, "users satisfied where the quota cannot be met (%)")
    _plot(study, grid, "fig3_outage_by_users", by_users, *outage)
    _plot(study, grid, "fig4_rate_by_users", by_users, *rate)
    _plot(study, grid, "fig5_outage_by_quota", by_quota, *outage)
    _plot(study, grid, "fig6_rate_by_quota", by_quota, *rate)
    _plot(study, grid, "fig7_satisfied_when_infeasible", (TWENTY, EVERYONE), *satisfied)
    _plot(study, grid, "fig8_outage_three_plans", (THREE_PLANS,), *outage)
    _plot(study, grid, "fig9_rate_three_plans", (THREE_PLANS,), *rate)
    _published_figures(study, grid)
    _near_optimality(study, grid)


def _simulate(study: Study) -> Grid:
    headline_size, other_size = QUICK_SIZES if study.quick else FULL_SIZES
    all_plans = (THIRTY, THREE_PLANS, TEN, TWENTY, FOUR_FIFTHS, EVERYONE)
    points = [(plans, target) for plans in all_plans for target in TARGETS]
    tasks = [
        Task(*point, range(first, first + SNAPSHOTS_PER_TASK))
        for point in points
        for first in range(
            0, headline_size if point in HEADLINES else other_size, SNAPSHOTS_PER_TASK
        )
    ]
    done = list(zip(tasks, study.map(run, tasks, "LTE snapshots"), strict=True))
    return {
        point: Results.joined([results for task, results in done if task[:2] == point])
        for point in points
    }


def _mean(values: Floats) -> Estimate:
    if len(values) == 0:
        return Estimate(np.nan, np.nan, np.nan, 0)
    return Estimate(float(values.mean()), *mean_interval(values), len(values))


def _outage(results: Results, method: int, plans: Plans | None = None) -> Estimate:
    count, total = int(results.outage[:, method].sum()), len(results.outage)
    low, high = proportion_interval(count, total)
    return Estimate(100 * count / total, 100 * low, 100 * high, total)


def _rate(results: Results, method: int, plans: Plans) -> Estimate:
    return _mean(results.rate_mbps[results.sampled, method])


def _satisfied(results: Results, method: int, plans: Plans) -> Estimate:
    return _mean(100 * results.satisfied[~results.feasible, method] / sum(plans.users))


def _plot(
    study: Study,
    grid: Grid,
    name: str,
    panels: Sequence[Plans],
    measure: Callable[[Results, int, Plans], Estimate],
    label: str,
) -> None:
    figure, axes = study.figure(1, len(panels))
    rows = []
    for panel, plans in zip(axes[0], panels, strict=True):
        for method, style in enumerate(("k--", "o-", "s-", "^-", "v:")):
            points = [measure(grid[plans, target], method, plans) for target in TARGETS]
            value, low, high, _ = np.transpose(points)
            (line,) = panel.plot(TARGETS, value, style, label=METHODS[method])
            panel.fill_between(TARGETS, low, high, color=line.get_color(), alpha=0.1, linewidth=0)
            names = {"case": str(plans), "method": METHODS[method], "measure": label}
            rows += [
                {**names, "target_mos": target, **point._asdict()}
                for target, point in zip(TARGETS, points, strict=True)
            ]
        panel.set(title=str(plans), xlabel="target MOS", ylabel=label, xticks=TARGETS)
        panel.legend(title="bands: 95% intervals")
    study.save(name, figure, rows)


def _rates_mbps(results: Results, failure_is_zero: bool) -> Floats:
    """Where the quotas can be met. The paper does not say what rate a failed snapshot has."""
    return np.where(results.outage & failure_is_zero, 0.0, results.rate_mbps)[results.feasible]


def _rate_lead_mbps(results: Results, rival: int, failure_is_zero: bool = False) -> Estimate:
    rate_mbps = _rates_mbps(results, failure_is_zero)
    return _mean(rate_mbps[:, RMEC] - rate_mbps[:, rival])


def _percent_below(rate_mbps: Floats, reference_mbps: Floats) -> Estimate:
    """How far one mean is below another, with the interval of the ratio's linearisation."""
    ratio = rate_mbps.mean() / reference_mbps.mean()
    return _mean(100 * (1 - ratio - (rate_mbps - ratio * reference_mbps) / reference_mbps.mean()))


def _rate_lead_percent(results: Results, rival: int, failure_is_zero: bool = False) -> Estimate:
    rate_mbps = _rates_mbps(results, failure_is_zero)
    return _percent_below(rate_mbps[:, rival], rate_mbps[:, RMEC])


def _outage_lead(results: Results, rival: int) -> Estimate:
    return _mean(100.0 * results.outage[:, rival] - 100.0 * results.outage[:, RMEC])


def _published_figures(study: Study, grid: Grid) -> None:
    """A published figure holds if it lies in our interval."""
    thirty = grid[THIRTY, 4.4]
    ours = _outage(thirty, RMEC)
    optimum = f"the optimum has {_outage(thirty, OPTIMUM).text('%')}"
    study.claim(
        f"RMEC's outage: {THIRTY}, MOS 4.4", "8.54%", ours.text("%"), ours.covers(8.54), optimum
    )
    outage: Measure = ("outage", _outage, "%")
    points: Measure = ("outage above RMEC's", _outage_lead, " points")
    percent: Measure = ("rate below RMEC's", _rate_lead_percent, "%")
    mbps: Measure = ("rate below RMEC's", _rate_lead_mbps, " Mbit/s")
    for (statement, measure, unit), plans, target, published in [
        (outage, THIRTY, 4.4, 31.29),
        (percent, THIRTY, 4.4, 17.0),
        (points, THREE_PLANS, 4.4, 18.1),
        (mbps, THREE_PLANS, 4.4, 9.8),
        (mbps, TEN, 4.4, 1.3),
        (mbps, FOUR_FIFTHS, 4.4, 1.6),
        (percent, TWENTY, 4.4, 9.8),
        (points, EVERYONE, 4.4, 14.0),
        (percent, EVERYONE, 3.6, 3.8),
        (percent, EVERYONE, 4.4, 21.1),
    ]:
        results = grid[plans, target]
        found = [(rival, "", measure(results, rival)) for rival in READINGS]
        if measure in (_rate_lead_percent, _rate_lead_mbps):
            found.append((STRICT, ", a failure counted as no rate", measure(results, STRICT, True)))
        for rival, how, ours in found:
            study.claim(
                f"{METHODS[rival]}'s {statement}{how}: {plans}, MOS {target}",
                f"{published:g}{unit}", ours.text(unit), ours.covers(published), READINGS[rival],
            )  # fmt: skip
    outages = grid[TWENTY, 4.4].outage
    for rival, note in READINGS.items():
        fast, slow = (_outage(grid[TWENTY, 4.4], method) for method in (RMEC, rival))
        excess = _mean(outages[:, rival] - 3.6 * outages[:, RMEC])
        study.claim(
            f"{METHODS[rival]}'s outage over RMEC's: {TWENTY}, MOS 4.4",
            "3.6 times",
            f"{slow.value:.2f}% against {fast.value:.2f}%, n = {fast.snapshots}",
            excess.covers(0.0) if outages[:, rival].sum() >= FEWEST_EVENTS else None,
            note,
        )


def _gap_to_optimum(results: Results) -> Estimate:
    rate_mbps = results.rate_mbps[results.sampled & ~results.outage[:, RMEC]]
    return _percent_below(rate_mbps[:, RMEC], rate_mbps[:, OPTIMUM])


def _near_optimality(study: Study, grid: Grid) -> None:
    gaps = {point: _gap_to_optimum(results) for point, results in grid.items()}
    worst = max(gaps, key=lambda point: gaps[point].value)
    for point in dict.fromkeys([*HEADLINES, worst]):
        which = " (the widest gap)" if point == worst else ""
        study.claim(
            f"RMEC's rate below the optimum's: {point[0]}, MOS {point[1]}{which}",
            "near optimal", gaps[point].text("%"), gaps[point].value < 2,
            f"held to 2%, where both are feasible, on every {OPTIMUM_EVERY}th snapshot",
        )  # fmt: skip
    three = grid[THREE_PLANS, 4.4]
    ours, best = _outage(three, RMEC), _outage(three, OPTIMUM)
    study.claim(
        f"RMEC's outage: {THREE_PLANS}, MOS 4.4",
        "near optimal", f"{ours.text('%')}; optimum {best.text('%')}", ours.value - best.value < 2,
        "held to 2 points",
    )  # fmt: skip
    few, many = (_outage(grid[plans, 3.6], RMEC) for plans in (TEN, THIRTY))
    study.claim(
        "At MOS 3.6, RMEC's outage is lower with 30 users than with 10",
        "slightly lower", f"{many.text('%')} against {few.text('%')}", many.value < few.value,
    )  # fmt: skip
    shares = [_satisfied(grid[EVERYONE, 4.4], method, EVERYONE) for method in range(len(METHODS))]
    best, ours, rival, strict, _ = shares
    study.claim(
        f"Users that RMEC satisfies where the quota cannot be met: {EVERYONE}, MOS 4.4",
        "near the optimum, unlike RAISES",
        f"{ours.text('%')}; optimum {best.value:.2f}%, RAISES {rival.value:.2f}%, "
        f"strict RAISES {strict.value:.2f}%",
        best.value - ours.value < 2 and ours.value > rival.value,
        "held to 2 points",
    )
    unproved = sum(results.unproved for results in grid.values())
    study.claim("Snapshots in which the ILP's time limit cut in", "-", str(unproved), None)
