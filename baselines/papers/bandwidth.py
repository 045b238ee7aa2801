"""Figs. 2 to 5 of Chenji, Haas and Xue, and the claims in their text."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from qoe_gym.bandwidth.objective import OBJECTIVES
from qoe_gym.baselines.bandwidth import opt
from qoe_gym.baselines.papers.bandwidth_runs import FULL_MHZ, Point, paper_problem, run
from qoe_gym.baselines.papers.study import Study
from qoe_gym.kernels.arrays import Floats

_STYLES = {"RA": "C0^:", "RA+BA": "C1s-", "BA only": "C3x--", "Opt": "C2o-"}
_DECOUPLED, _REUSED = ("RA", "RA+BA", "Opt"), ("BA only", "RA+BA", "Opt")
_LABELS = {
    "bandwidth_mhz": "total bandwidth (MHz)",
    "n_users": "users",
    "mean_mos": "mean MOS μ",
    "sigma": "standard deviation σ",
    "sigma_over_mu": "σ/μ",
    "cpu_ms": "process time (ms)",
}
_OTHER_SOLVERS = "The paper times a local solver from 50 starts; ours are other algorithms."
_EQUAL = 1e-4


@dataclass(frozen=True)
class _Sweep:
    rows: list[dict[str, Any]]
    x: str

    def __call__(self, method: str, column: str = "mean_mos") -> Floats:
        return np.array([row[column] for row in self.rows if row["method"] == method])

    def plot(self, axes: Axes, title: str, methods: Sequence[str], column: str) -> None:
        for method in methods:
            x, y = self(method, self.x), self(method, column)
            axes.plot(x, y, _STYLES[method], label=method, fillstyle="none")
        axes.set(title=title, xlabel=_LABELS[self.x], ylabel=_LABELS[column])
        if column == "cpu_ms":
            axes.set_yscale("log")
        if self.x == "n_users":
            axes.set_xticks(x)
        axes.legend()

    def time_ratio(self, method: str, other: str) -> float:
        return float(self(method, "cpu_ms").sum() / self(other, "cpu_ms").sum())


def reproduce(study: Study) -> None:
    repeats = 3 if study.quick else 30
    bandwidths_mhz = np.linspace(10, FULL_MHZ, 5 if study.quick else 17).tolist()

    def sweep(points: list[Point], x: str, label: str) -> _Sweep:
        return _Sweep([row for rows in study.map(run, points, label) for row in rows], x)

    for objective, draw in zip(OBJECTIVES, (_mean, _fair, _degradation), strict=True):
        points = [Point(objective, mhz, 4, repeats) for mhz in bandwidths_mhz]
        draw(study, sweep(points, "bandwidth_mhz", objective))
    points = [Point("mean", FULL_MHZ, n_users, repeats) for n_users in range(2, 21, 2)]
    _scalability(study, sweep(points, "n_users", "users"))


def _save(
    study: Study, name: str, sweep: _Sweep, *panel_rows: tuple[str, Sequence[str], Sequence[str]]
) -> None:
    """Each row of panels has a title, its methods and the columns to draw."""
    figure, axes = study.figure(len(panel_rows), len(panel_rows[0][2]))
    for panels, (title, methods, columns) in zip(axes, panel_rows, strict=True):
        for panel, column in zip(panels, columns, strict=True):
            sweep.plot(panel, title, methods, column)
    study.save(name, figure, sweep.rows)


def _span(values: Floats) -> str:
    low, high = (f"{round(value, 2) + 0.0:.2f}" for value in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"


def _mean(study: Study, sweep: _Sweep) -> None:
    columns = ("mean_mos", "cpu_ms")
    _save(
        study, "fig2_mean_mos", sweep,
        ("Fig. 2a, b: maximising the mean MOS", _DECOUPLED, columns),
        ("Fig. 2c, d: reusing the rates planned at 50 MHz", _REUSED, columns),
    )  # fmt: skip
    ra, ra_ba, best = (sweep(method) for method in _DECOUPLED)
    falling = [method for method in _DECOUPLED if (np.diff(sweep(method)) <= 0).any()]
    study.claim(
        "Mean MOS rises with bandwidth (Fig. 2a)", "rises",
        f"Opt: {_span(best)}; falls somewhere: {', '.join(falling) or 'none'}", not falling,
        "Eq. 28 cuts every rate by the same bit/s, which can starve a user with a small one.",
    )  # fmt: skip
    study.claim(
        "Opt lies between RA's promise and RA+BA (Fig. 2a)", "RA > Opt > RA+BA",
        f"RA - Opt: {_span(ra - best)}; Opt - RA+BA: {_span(best - ra_ba)}",
        bool((ra > best).all() and (best > ra_ba).all()),
    )  # fmt: skip
    penalty = ra_ba - sweep("BA only")
    study.claim(
        "Reusing the 50 MHz plan costs little MOS (Fig. 2c)", "a small penalty, none at 50 MHz",
        f"{_span(penalty)}; {penalty[-1]:.2f} at 50 MHz",
        bool(penalty.max() < 0.25 and abs(penalty[-1]) < _EQUAL),
        "Small is read as under 0.25 MOS.",
    )  # fmt: skip
    ratio = sweep.time_ratio("RA", "Opt")
    study.claim(
        "RA takes about a tenth of Opt's time (Fig. 2b)", "0.1", f"{ratio:.2f}",
        0.05 <= ratio <= 0.2, _OTHER_SOLVERS,
    )  # fmt: skip
    ratio = sweep.time_ratio("BA only", "RA+BA")
    study.claim(
        "BA alone is the cheapest (Fig. 2d)", "very low", f"{ratio:.3f} of RA+BA's time",
        ratio < 0.5 and sweep.time_ratio("BA only", "Opt") < 0.5,
    )  # fmt: skip
    times = sweep("Opt", "cpu_ms")
    ratio = float(times[-1] / times[0])
    study.claim(
        "Opt takes longer at high bandwidth (Fig. 2b)", "about 1.33 times", f"{ratio:.2f} times",
        1.15 <= ratio <= 1.5, _OTHER_SOLVERS,
    )  # fmt: skip
    printed = paper_problem(clip_mos=False)
    score = printed.evaluate(opt.solve(printed))
    study.claim(
        "Optimum of the printed problem, MOS unclipped, at 50 MHz", "not given",
        f"mean MOS {score:.1f}, lowest {score.metrics['min_mos']:.2f}", None,
        "Eq. 3 has no ceiling, so one file user takes the band. The figures clip MOS to [1, 5].",
    )  # fmt: skip


def _fair(study: Study, sweep: _Sweep) -> None:
    columns = ("mean_mos", "sigma", "cpu_ms")
    _save(
        study, "fig3_fairness", sweep,
        ("Fig. 3a, b: minimising σ/μ", _DECOUPLED, columns),
        ("Fig. 3c, d: reusing the rates planned at 50 MHz", _REUSED, columns),
    )  # fmt: skip
    study.claim(
        "Opt equalises MOS (Fig. 3c)", "σ ≈ 0", f"σ: {_span(sweep('Opt', 'sigma'))}",
        bool(sweep("Opt", "sigma").max() < 0.01),
    )  # fmt: skip
    lost, spread = sweep("RA") - sweep("RA+BA"), sweep("RA+BA", "sigma") - sweep("RA", "sigma")
    study.claim(
        "BA lowers RA's mean and raises its σ (Fig. 3a)", "both",
        f"μ falls by {_span(lost)}, σ rises by {_span(spread)}",
        bool((lost > 0).all() and (spread > 0).all()),
    )  # fmt: skip
    extra = sweep("BA only", "sigma") - sweep("RA+BA", "sigma")
    study.claim(
        "Reusing the 50 MHz plan raises σ only slightly (Fig. 3c)", "slightly", _span(extra),
        bool(extra.max() < 0.25), "Slightly is read as under 0.25 MOS.",
    )  # fmt: skip
    ratio = sweep.time_ratio("Opt", "RA+BA")
    study.claim(
        "Opt takes almost twice RA+BA's time (Fig. 3b)", "about 2 times", f"{ratio:.1f} times",
        1.5 <= ratio <= 2.5, _OTHER_SOLVERS,
    )  # fmt: skip


def _degradation(study: Study, sweep: _Sweep) -> None:
    title = "Fig. 4: equal degradation from 50 MHz"
    _save(study, "fig4_degradation", sweep, (title, _DECOUPLED, ("sigma", "mean_mos", "cpu_ms")))
    ra, ra_ba, best = (sweep(method, "sigma_over_mu") for method in _DECOUPLED)
    study.claim(
        "RA and Opt degrade users more equally than RA+BA (Fig. 4a)", "smallest σ/μ",
        f"σ/μ of RA: {_span(ra)}; Opt: {_span(best)}; RA+BA: {_span(ra_ba)}",
        bool((np.maximum(ra, best) <= ra_ba + _EQUAL).all()),
    )  # fmt: skip
    sigma = float(sweep("RA+BA", "sigma")[-1])
    study.claim(
        "RA+BA's σ is not zero at 50 MHz (Fig. 4a)", "above 0", f"{sigma:.2f}", sigma > 0.01
    )
    gain = sweep("RA+BA") - sweep("Opt")
    study.claim(
        "RA+BA has a higher mean MOS than Opt (Fig. 4)", "higher", f"difference: {_span(gain)}",
        bool((gain > 0).all()),
        "σ/μ has many minima; our Opt takes the one with the highest mean.",
    )  # fmt: skip


def _scalability(study: Study, sweep: _Sweep) -> None:
    title = "Fig. 5: more users on 50 MHz"
    _save(study, "fig5_users", sweep, (title, _DECOUPLED, ("mean_mos", "cpu_ms")))
    users, best = sweep("Opt", "n_users"), sweep("Opt")
    first, middle, last = np.interp([2, 10, 20], users, best)
    study.claim(
        "Mean MOS falls with more users and flattens near 10 (Fig. 5a)", "flattens",
        f"Opt: {first:.2f}, {middle:.2f} and {last:.2f} for 2, 10 and 20 users",
        bool((np.diff(best) < 0).all() and (middle - last) / 10 < (first - middle) / 8 / 2),
        "Flattening is read as less than half the slope.",
    )  # fmt: skip
    lead = best - sweep("RA+BA")
    study.claim(
        "Opt always beats RA+BA (Fig. 5a)", "always", f"by {_span(lead)}", bool((lead > 0).all())
    )
    opt_power, ra_ba_power = (
        np.polyfit(np.log(users[1:]), np.log(sweep(method, "cpu_ms")[1:]), 1)[0]
        for method in ("Opt", "RA+BA")
    )
    study.claim(
        "Time grows quadratically for Opt, linearly for RA+BA (Fig. 5b)", "powers 2 and 1",
        f"powers {opt_power:.1f} and {ra_ba_power:.1f}",
        bool(abs(opt_power - 2) < 0.5 and abs(ra_ba_power - 1) < 0.5), _OTHER_SOLVERS,
    )  # fmt: skip
