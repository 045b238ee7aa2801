"""Figs. 1 to 3 of Lin and Wang, and the claims in their text.

Eq. 10 starves users in the paper's geometry, so everything is also shown with equal mean gains.
"""

from typing import Any

import numpy as np

from qoe_gym.baselines.ofdm import lin_wang
from qoe_gym.baselines.ofdm.inverse_water_filling import share_power
from qoe_gym.baselines.ofdm.solver_terms import slot_of
from qoe_gym.baselines.papers.barrier_runs import Sweep, chunks, measure, plot_iterations, snapshots
from qoe_gym.baselines.papers.study import Study
from qoe_gym.evaluation.statistics import mean_interval
from qoe_gym.kernels.arrays import Floats
from qoe_gym.ofdm.problem import OFDMAllocation
from qoe_gym.radio.mean_channel import FOURTH_POWER

_ENV = "OFDM-v0"
_METHODS = ("lin-wang", "max-min-mos", "equal-power", "lin-wang-normalized", "joint")
_PANELS: list[tuple[str, tuple[float, ...], dict[str, Any], str]] = [
    ("n_users", (4, 6, 8, 10), {}, "users (256 subchannels, 1 W)"),
    ("power_w", (0.05, 0.25, 0.5, 1, 2), {"n_users": 4}, "power in W (4 users, 256 subchannels)"),
    (
        "n_subchannels",
        (32, 64, 128, 256),
        {"n_users": 4, "power_w": 0.25},
        "subchannels (4 users, 0.25 W)",
    ),
]
_WHY_BEHIND = "Eq. 10 ignores distances and page sizes, and power cannot make up for it."
_OWN_CONSTANTS = "The paper gives no tolerances, t or μ."


def _edge_loss_db(distance_m: Floats) -> Floats:
    return FOURTH_POWER.loss_db(np.full_like(distance_m, 500.0))


_GEOMETRIES: dict[str, dict[str, Any]] = {
    "paper's geometry": {},
    "equal mean gains": {"path_loss": _edge_loss_db, "shadowing_db": 0},
}


def reproduce(study: Study) -> None:
    count = 100 if study.quick else 1000
    figure, axes = study.figure(len(_GEOMETRIES), len(_PANELS))
    rows = []
    sweeps: list[list[Sweep]] = []
    for panels, (geometry, options) in zip(axes, _GEOMETRIES.items(), strict=True):
        sweeps.append([])
        for panel, (option, values, fixed, label) in zip(panels, _PANELS, strict=True):
            points = [{**options, **fixed, option: value} for value in values]
            results = measure(study, _ENV, points, _METHODS, count, f"{geometry}, {option}")
            sweeps[-1].append(Sweep(option, values, results))
            drawn = sweeps[-1][-1].plot(panel, title=geometry, xlabel=label, ylabel="lowest MOS")
            rows += [{"geometry": geometry, **row} for row in drawn]
    study.save("fig1", figure, rows)
    _score_claims(study, *zip(*sweeps, strict=True))
    _likely_source(study, count)
    _convergence(study, count)


def _score_claims(study: Study, *panels: tuple[Sweep, ...]) -> None:
    users, power, subchannels = panels

    def claim(statement: str, paper: str, found: list[tuple[str, bool]], note: str = "") -> None:
        for geometry, (ours, holds) in zip(_GEOMETRIES, found, strict=True):
            study.claim(f"{statement} ({geometry})", paper, ours, holds, "" if holds else note)

    def trend(sweep: Sweep, sign: int) -> tuple[str, bool]:
        return sweep.ends("lin-wang"), bool((sign * np.diff(sweep.means("lin-wang")) > 0).all())

    def flattens(sweep: Sweep) -> tuple[str, bool]:
        slopes = np.diff(sweep.means("lin-wang")) / np.diff(sweep.values)
        return sweep.ends("lin-wang"), bool(slopes.min() > 0 and slopes[0] > 2 * slopes[-1])

    def gain(sweep: Sweep) -> tuple[str, bool]:
        ratio = sweep.means("lin-wang")[-1] / sweep.means("max-min-mos")[-1] - 1
        return f"{ratio:+.1%}", bool(ratio > 0.032)

    def satisfied(sweep: Sweep) -> tuple[str, bool]:
        outage = sweep.means("lin-wang", "outage")[-1]
        return f"{outage:.0%} outage at {sweep.values[-1]:g} W", bool(outage < 0.01)

    starved = users[0].means("lin-wang", "starved")
    study.claim(
        "Eq. 10 leaves a user with no subchannel (paper's geometry)",
        "not stated",
        f"{starved[0]:.0%} of drops with 4 users, {starved[-1]:.0%} with 10",
        None,
    )
    floor = "Starved users hold it near the floor of 1."
    claim("The lowest MOS falls with more users", "Fig. 1a", [trend(s, -1) for s in users], floor)
    claim("Gain over Max-Min MOS with 10 users", "over 3.2%", [*map(gain, users)], _WHY_BEHIND)
    for name, sweeps, paper in (("user count", users, "Fig. 1a"), ("power", power, "Fig. 1b")):
        leads = [sweep.lead("lin-wang", "max-min-mos") for sweep in sweeps]
        claim(f"Ahead of Max-Min MOS at every {name}", paper, leads, _WHY_BEHIND)
    leads = [sweep.lead("lin-wang", "equal-power") for sweep in power]
    claim("Ahead of equal power at every power", "Fig. 1b", leads)
    claim("MOS rises with power, fast at first", "Fig. 1b", [*map(flattens, power)])
    note = "A user with no subchannel gains nothing from power."
    claim("Enough power satisfies every user", "Fig. 1b", [*map(satisfied, power)], note)
    claim("MOS rises with the subchannels", "Fig. 1c", [trend(s, 1) for s in subchannels], floor)


def _likely_source(study: Study, count: int) -> None:
    """The published gain holds if the 95% interval of ours reaches it."""
    readings = {
        "lin-wang-relaxed": "Section III-A's prose: relax, round, then set the best powers.",
        "joint": "The same, with a local search after rounding.",
    }
    points = [{**options, "n_users": 10} for options in _GEOMETRIES.values()]
    results = measure(study, _ENV, points, [*readings, "max-min-mos"], count, "Section III-A")
    for geometry, found in zip(_GEOMETRIES, results, strict=True):
        rival = found["max-min-mos"]["score"]
        for name, note in readings.items():
            ratio = found[name]["score"].mean() / rival.mean()
            errors = (found[name]["score"] - ratio * rival) / rival.mean()
            low, high = mean_interval(ratio - 1 + errors)
            study.claim(
                f"Gain of {name} over Max-Min MOS with 10 users ({geometry})",
                "over 3.2%", f"{ratio - 1:+.1%} [{low:+.1%}, {high:+.1%}]", high > 0.032, note,
            )  # fmt: skip


def _newton_runs(seeds: range) -> Floats:
    """Steps with the printed barrier and with ours, and the distance from the optimum in MOS."""
    options = {**_GEOMETRIES["equal mean gains"], "n_users": 4, "n_subchannels": 128}
    rows = []
    for problem in snapshots(_ENV, {**options, "clip_mos": False}, seeds):
        printed, ours = lin_wang.solve(problem, printed_barrier=True), lin_wang.solve(problem)
        best_w, _ = share_power(slot_of(problem), ours.owner, problem.page_bits)
        error = problem.evaluate(OFDMAllocation(ours.owner, best_w)) - problem.evaluate(ours)
        rows.append([printed.newton_iterations, ours.newton_iterations, abs(error)])
    return np.array(rows)


def _convergence(study: Study, count: int) -> None:
    printed, ours, error = np.concatenate(study.map(_newton_runs, chunks(count), "iterations")).T
    counts = {"printed barrier": printed, "our barrier": ours}
    rows = [
        {"instance": index, "printed_barrier": int(steps), "our_barrier": int(ours[index])}
        for index, steps in enumerate(printed)
    ]
    (series, series_axes), (distribution, distribution_axes) = study.figure(), study.figure()
    plot_iterations(series_axes[0, 0], distribution_axes[0, 0], counts)
    study.save("fig2", series, rows[:100])
    study.save("fig3", distribution, rows)
    for name, steps in counts.items():
        for statement, paper, share, needed in (
            ("20 to 60 Newton iterations", "most", np.mean((steps > 20) & (steps < 60)), 0.5),
            ("At most 100 iterations", "over 90%", np.mean(steps <= 100), 0.9),
            ("Under 85 iterations", "80%", np.mean(steps < 85), 0.8),
        ):
            holds = bool(share >= needed)
            note = "" if holds else _OWN_CONSTANTS
            study.claim(f"{statement} ({name})", paper, f"{share:.0%}", holds, note)
    study.claim(
        "The powers are always optimal",
        "abstract",
        f"within {error.max():.0e} MOS",
        error.max() < 1e-4,
        "For eq. 10's owners, against inverse water-filling.",
    )
    study.claim(
        "The cost is linear in the subchannels", "Table III", "", None, "See benchmarks/barrier.py."
    )
