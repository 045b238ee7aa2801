"""Independent snapshots solved by several methods, for both barrier-method papers' figures."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from qoe_gym.baselines.access import solve
from qoe_gym.baselines.papers.study import Study
from qoe_gym.envs import registry
from qoe_gym.evaluation.statistics import mean_interval
from qoe_gym.kernels.arrays import Floats

_CHUNK = 50
_MARKERS = "os^Dx"

Options = Mapping[str, Any]
# For each method, each measure's values in the snapshots.
Results = dict[str, dict[str, Floats]]


class Job(NamedTuple):
    env_id: str
    options: Options
    methods: Sequence[str]
    seeds: range


def snapshots(env_id: str, options: Options, seeds: range) -> list[Any]:
    """The first slot of each seed."""
    simulator = registry.find(env_id).build(options, len(seeds))
    simulator.reset(seeds=seeds)
    return [simulator.problem(cell) for cell in range(len(seeds))]


def chunks(count: int) -> list[range]:
    return [range(start, min(start + _CHUNK, count)) for start in range(0, count, _CHUNK)]


def _run(job: Job) -> dict[str, list[dict[str, Any]]]:
    records: dict[str, list[dict[str, Any]]] = {method: [] for method in job.methods}
    for problem in snapshots(job.env_id, job.options, job.seeds):
        for method in job.methods:
            allocation = solve(method, problem)
            score = problem.evaluate(allocation)
            records[method].append(
                {
                    "score": float(score),
                    "mos": score.mos,
                    "starved": (score.rate_bps == 0).any(),
                    "newton_iterations": allocation.newton_iterations,
                    **score.metrics,
                }
            )
    return records


def measure(
    study: Study,
    env_id: str,
    points: Sequence[Options],
    methods: Sequence[str],
    count: int,
    label: str,
) -> list[Results]:
    """Solve the snapshots of seeds 0 to `count` - 1 at every point."""
    parts = chunks(count)
    jobs = [Job(env_id, options, methods, seeds) for options in points for seeds in parts]
    done = study.map(_run, jobs, label)
    results = []
    for start in range(0, len(jobs), len(parts)):
        found: Results = {}
        for method in methods:
            rows = [row for part in done[start : start + len(parts)] for row in part[method]]
            found[method] = {name: np.array([row[name] for row in rows], float) for name in rows[0]}
        results.append(found)
    return results


class Sweep(NamedTuple):
    """Results as one option takes several values."""

    option: str
    values: Sequence[float]
    results: list[Results]

    def means(self, method: str, name: str = "score") -> Floats:
        return np.array([found[method][name].mean() for found in self.results])

    def ends(self, method: str) -> str:
        means = self.means(method)
        return f"{means[0]:.2f} at {self.values[0]:g}, {means[-1]:.2f} at {self.values[-1]:g}"

    def lead(self, method: str, rival: str) -> tuple[str, bool]:
        """The range of the method's lead in MOS, and whether it leads everywhere."""
        lead = self.means(method) - self.means(rival)
        return f"{lead.min():+.2f} to {lead.max():+.2f} MOS", bool(lead.min() > 0)

    def plot(self, axes: Axes, **labels: str) -> list[dict[str, Any]]:
        """Draw each method's mean score with its 95% interval, and return the data."""
        rows = []
        for marker, method in zip(_MARKERS, self.results[0], strict=False):
            means, outages = self.means(method), self.means(method, "outage")
            low, high = np.transpose([mean_interval(r[method]["score"]) for r in self.results])
            axes.plot(self.values, means, marker=marker, fillstyle="none", label=method)
            axes.fill_between(self.values, low, high, alpha=0.15)
            names = ("value", "mos", "low", "high", "outage")
            rows += [
                {"option": self.option, "method": method, **dict(zip(names, row, strict=True))}
                for row in zip(self.values, means, low, high, outages, strict=True)
            ]
        axes.set(**labels)
        axes.legend(fontsize="small")
        return rows


def plot_iterations(series: Axes, distribution: Axes, counts: Mapping[str, Floats]) -> None:
    """The first 100 Newton step counts, and the distribution of all."""
    for label, values in counts.items():
        series.plot(values[:100], marker=".", linewidth=0.8, label=label)
        distribution.ecdf(values, label=label)
    series.set(xlabel="instance", ylabel="Newton iterations", ylim=(0, None))
    distribution.set(xlabel="Newton iterations", ylabel="share of instances", xlim=(0, None))
    series.legend(fontsize="small")
    distribution.legend(fontsize="small")
