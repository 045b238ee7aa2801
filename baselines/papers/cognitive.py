"""Figs. 1 to 4 of Dai and Wang, and the claims in their text."""

import numpy as np

from qoe_gym.baselines.papers.barrier_runs import Results, Sweep, measure, plot_iterations
from qoe_gym.baselines.papers.study import Study

_ENV = "CognitiveRadio-v0"
_RIVALS = ("max-throughput", "max-min")
_METHODS = ("dai-wang", *_RIVALS, "joint")
_USER_COUNTS = (5, 10, 15, 20, 25, 30)
_POWERS_W = (0.1, 0.25, 0.5, 1, 2, 4)


def reproduce(study: Study) -> None:
    count = 100 if study.quick else 1000
    _convergence(study, count)
    users = _sweep(study, "fig3", "n_users", _USER_COUNTS, "secondary users (1 W)", count)
    power = _sweep(study, "fig4", "power_w", _POWERS_W, "power in W (20 users)", count)
    at_defaults = power.results[_POWERS_W.index(1)]
    _each_user(study, at_defaults)
    for statement, paper, sweep, sign in (
        ("The mean MOS falls with more users", "Fig. 3", users, -1),
        ("The mean MOS rises with power", "Fig. 4", power, 1),
    ):
        steady = bool((sign * np.diff(sweep.means("dai-wang")) > 0).all())
        study.claim(statement, paper, sweep.ends("dai-wang"), steady)
    for name, paper, sweep in (("user count", "Fig. 3", users), ("power", "Fig. 4", power)):
        for rival in _RIVALS:
            study.claim(f"Ahead of {rival} at every {name}", paper, *sweep.lead("dai-wang", rival))
    binding = {
        method: np.mean(found["interference_load"] > 0.999) for method, found in at_defaults.items()
    }
    ours = ", ".join(f"{method} {share:.0%}" for method, share in binding.items())
    study.claim("Slots in which an interference limit binds", "not stated", ours, None)
    study.claim(
        "The cost is linear in the subchannels", "Theorem 2", "", None, "See benchmarks/barrier.py."
    )


def _sweep(
    study: Study, name: str, option: str, values: tuple[float, ...], label: str, count: int
) -> Sweep:
    points = [{option: value} for value in values]
    sweep = Sweep(option, values, measure(study, _ENV, points, _METHODS, count, option))
    figure, axes = study.figure()
    study.save(name, figure, sweep.plot(axes[0, 0], xlabel=label, ylabel="mean MOS"))
    return sweep


def _convergence(study: Study, count: int) -> None:
    (found,) = measure(study, _ENV, [{"n_users": 4}], ["dai-wang"], count, "iterations")
    steps = found["dai-wang"]["newton_iterations"]
    figure, axes = study.figure(1, 2)
    plot_iterations(axes[0, 0], axes[0, 1], {"dai-wang, 4 users": steps})
    rows = [{"instance": index, "newton_iterations": int(n)} for index, n in enumerate(steps)]
    study.save("fig1", figure, rows)
    study.claim(
        "Mean Newton iterations",
        "108",
        f"{steps.mean():.0f}",
        abs(steps.mean() / 108 - 1) < 0.2,
        "The paper gives no tolerances, t or μ, and its Hessian lacks a term for each user.",
    )
    share = float(np.mean(steps < 125))
    study.claim("Under 125 Newton iterations", "80%", f"{share:.0%}", share >= 0.8)


def _each_user(study: Study, results: Results) -> None:
    """Fig. 2 shows the first snapshot, and its claims are judged on all of them."""
    figure, axes = study.figure()
    rows = []
    for method, found in results.items():
        axes[0, 0].plot(found["mos"][0], marker="o", fillstyle="none", label=method)
        rows += [{"method": method, "user": k, "mos": mos} for k, mos in enumerate(found["mos"][0])]
    axes[0, 0].set(xlabel="secondary user", ylabel="MOS", xticks=range(0, 20, 2), ylim=(0.8, 5.8))
    axes[0, 0].legend(fontsize="small", ncols=4, loc="upper center")
    study.save("fig2", figure, rows)
    means = {method: results[method]["score"].mean() for method in _METHODS[:3]}
    study.claim(
        "Users' MOS is the highest of the three",
        "Fig. 2",
        ", ".join(f"{method} {mean:.2f}" for method, mean in means.items()),
        all(means["dai-wang"] > means[rival] for rival in _RIVALS),
    )
    spreads = {method: results[method]["mos"].std(axis=1).mean() for method in _METHODS[:3]}
    study.claim(
        "Users' MOS is relatively stable",
        "Fig. 2",
        "σ: " + ", ".join(f"{method} {spread:.2f}" for method, spread in spreads.items()),
        spreads["dai-wang"] < spreads["max-throughput"],
        "Judged against max-throughput; max-min is level by design.",
    )
