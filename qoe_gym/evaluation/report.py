"""The outcome of a comparison, and the forms that it is written in."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from qoe_gym import __version__
from qoe_gym.evaluation import time_limits
from qoe_gym.evaluation.latex import latex_text
from qoe_gym.evaluation.result import Difference, PolicyResult
from qoe_gym.evaluation.statistics import Interval, difference_interval, mean_interval
from qoe_gym.evaluation.tables import Table, markdown_text, one_line, to_csv
from qoe_gym.kernels.arrays import Floats
from qoe_gym.options.files import check_format_version, write_atomically
from qoe_gym.options.names import unknown_name

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """What `compare` returns: policies on the same episodes. Printing it gives the table.

    `report[name]` is a policy's `PolicyResult`. The tables give each one's difference from
    `reference`. `env`, `seed` and `options` say what was run, and `bounds` has each episode's.
    """

    env: str
    seed: int
    options: Mapping[str, Any]
    policies: Mapping[str, PolicyResult]
    bounds: Floats | None  # one for each episode
    reference: str

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Report":
        """A `report.json`, or the one in a folder. Intervals are computed anew from its scores."""
        file = Path(path, "report.json") if Path(path).is_dir() else Path(path)
        try:
            data = json.loads(file.read_bytes())
            check_format_version(data["format_version"], FORMAT_VERSION, file)
            policies = {
                name: PolicyResult.from_dict(stored, data["episodes"])
                for name, stored in data["policies"].items()
            }
            bounds = None if data["bounds"] is None else np.array(data["bounds"], np.float64)
            reference = data.get("reference") or max(policies, key=lambda key: policies[key].score)
            return cls(data["env"], data["seed"], data["options"], policies, bounds, reference)
        except (KeyError, TypeError, AttributeError, json.JSONDecodeError, UnicodeError) as error:
            raise ValueError(f"{file} is not a report, or is damaged: {error!r}") from None

    @property
    def episodes(self) -> int:
        """The number of episodes."""
        return len(self[self.reference].scores)

    @property
    def bound(self) -> float | None:
        """The mean of the episodes' upper bounds; None where there is none."""
        return None if self.bounds is None else float(self.bounds.mean())

    def __getitem__(self, name: str) -> PolicyResult:
        if name not in self.policies:
            raise unknown_name("policy", name, self.policies)
        return self.policies[name]

    def difference(self, name: str, other: str) -> Difference:
        """The score of `name` minus that of `other`, paired by episode."""
        mean = self[name].score - self[other].score
        if name == other:
            return Difference(0.0, (0.0, 0.0))
        if (name, other) in self._intervals:
            return Difference(mean, self._intervals[name, other])
        low, high = self._intervals[other, name]
        return Difference(mean, (0.0 - high, 0.0 - low))

    def beats(self, name: str, other: str) -> bool:
        """Whether the paired 95% interval lies above zero."""
        return self.difference(name, other).ci95[0] > 0

    def gap(self, name: str) -> Difference | None:
        """The bound minus the score, paired by episode; None where there is no bound."""
        if self.bounds is None:
            return None
        interval = difference_interval(self.bounds[None], self[name].run_scores)
        return Difference(float(self.bounds.mean()) - self[name].score, interval)

    def ranking(self) -> list[str]:
        """The names, best score first."""
        return sorted(self.policies, key=lambda name: -self[name].score)

    def label(self, name: str) -> str:
        """The name, with what a reader must know about how the result came about."""
        result = self[name]
        notes = [f"{len(result.run_scores)} runs"] if len(result.run_scores) > 1 else []
        notes += [f"fine-tuned from {result.started_from}"] if result.started_from else []
        notes += [f"imitated {result.imitated}"] if result.imitated else []
        notes += [f"as {result.played_as}"] if result.played_as else []
        notes += [time_limits.NOTE] if result.time_limit_hits else []
        return f"{name} ({', '.join(notes)})" if notes else name

    def __repr__(self) -> str:
        return f"{self._title()}\n\n{self._table().to_text()}"

    def to_markdown(self) -> str:
        """The table in Markdown."""
        return f"{markdown_text(self._title())}\n\n{self._table().to_markdown()}"

    def to_latex(self) -> str:
        """The table in plain LaTeX."""
        return f"% {latex_text(one_line(self._title()))}\n{self._table().to_latex()}"

    def to_csv(self) -> str:
        """`rows` as CSV."""
        return to_csv(self.rows())

    def rows(self) -> list[dict[str, Any]]:
        """One row for each policy, with every measure."""
        rows = []
        for name, result in self.policies.items():
            gap = self.gap(name)
            rows.append(
                {"policy": name, "score": result.score, **_limits("ci95", result.ci95)}
                | {"bound": self.bound, "gap": gap and gap.mean, "decision_ms": result.decision_ms}
                | {"runs": len(result.run_scores), "imitated": result.imitated, **result.metrics}
                | {"time_limit_hits": result.time_limit_hits, "played_as": result.played_as}
                | {"started_from": result.started_from}
            )
        return rows

    def to_dict(self) -> dict[str, Any]:
        """Plain data, with None in place of NaN and infinity."""
        return _plain(
            {
                "format_version": FORMAT_VERSION,
                "qoe_gym_version": __version__,
                "env": self.env,
                "options": self.options,
                "episodes": self.episodes,
                "seed": self.seed,
                "bound": self.bound,
                "bounds": self.bounds,
                "reference": self.reference,
                "policies": {name: self._policy_dict(name) for name in self.policies},
            }
        )

    def to_json(self) -> str:
        """`to_dict` as JSON: the content of `report.json`."""
        return json.dumps(self.to_dict(), allow_nan=False)

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write every table and plot to `folder`, and return their paths."""
        from qoe_gym.evaluation import figures, plots

        contents: dict[str, str | bytes] = {
            "report.json": self.to_json() + "\n",
            "report.csv": self.to_csv(),
            "report.md": self.to_markdown(),
            "report.tex": self.to_latex(),
            "episodes.csv": to_csv(self._episode_rows()),
            "differences.csv": to_csv(self._difference_rows()),
            "scores.png": figures.to_png(plots.scores_figure(self)),
            "distribution.png": figures.to_png(plots.distribution_figure(self)),
        }
        for name, content in contents.items():
            write_atomically(Path(folder, name), content)
        return [Path(folder, name) for name in contents]

    @cached_property
    def _intervals(self) -> dict[tuple[str, str], Interval]:
        return {
            (name, other): difference_interval(self[name].run_scores, self[other].run_scores)
            for name, other in combinations(self.policies, 2)
        }

    def _title(self) -> str:
        if self.episodes == 1:
            return f"{self.env}: 1 episode, seed {self.seed}"
        last_seed = self.seed + self.episodes - 1
        return f"{self.env}: {self.episodes} paired episodes, seeds {self.seed} to {last_seed}"

    def _table(self) -> Table:
        rows = [self._row(name) for name in self.ranking()]
        header = list(dict.fromkeys(column for row in rows for column in row))
        if self.bounds is not None:
            interval = _bracketed(mean_interval(self.bounds))
            rows.insert(
                0, {"policy": "upper bound", "score": f"{self.bound:.3f}", "95% CI": interval}
            )
        return Table(header, [[row.get(column, "") for column in header] for row in rows])

    def _row(self, name: str) -> dict[str, str]:
        result = self[name]
        row = {"policy": self.label(name), "score": f"{result.score:.3f}"}
        row["95% CI"] = _bracketed(result.ci95)
        if self.bound is not None:
            row["gap"] = f"{self.bound - result.score:z.3f}"
        if len(self.policies) > 1:
            difference = self.difference(name, self.reference)
            shown = f"{difference.mean:+.3f} {_bracketed(difference.ci95, '+')}"
            row[f"minus {self.reference}"] = "" if name == self.reference else shown
        if "outage" in result.metrics:
            row["outage"] = f"{result.metrics['outage']:.1%}"
        if "starved" in result.metrics:
            row["starved"] = f"{result.metrics['starved']:.1%}"
        row["fairness"] = f"{result.metrics['fairness']:.3f}"
        row["ms/decision"] = f"{result.decision_ms:.3f}"
        return row

    def _policy_dict(self, name: str) -> dict[str, Any]:
        result, gap = self[name], self.gap(name)
        others = [other for other in self.policies if other != name]
        return {
            "score": result.score,
            "ci95": result.ci95,
            "scores": result.scores,
            "decision_ms": result.decision_ms,
            "metrics": result.metrics,
            "gap": gap and gap.mean,
            "gap_ci95": gap and gap.ci95,
            "differences": {other: asdict(self.difference(name, other)) for other in others},
            "runs": len(result.run_scores),
            "run_scores": result.run_scores,
            "action_mode": result.action_mode,
            "imitated": result.imitated,
            "time_limit_hits": result.time_limit_hits,
            "played_as": result.played_as,
            "started_from": result.started_from,
            "distribution": sorted(result.quality_counts.items()),
        }

    def _episode_rows(self) -> list[dict[str, Any]]:
        return [
            {"policy": name, "run": run, "seed": self.seed + episode, "score": float(score)}
            | {"bound": None if self.bounds is None else float(self.bounds[episode])}
            | self._time_limit_column(name)
            for name, result in self.policies.items()
            for (run, episode), score in np.ndenumerate(result.run_scores)
        ]

    def _difference_rows(self) -> list[dict[str, Any]]:
        return [
            {"policy": name, "minus": other, "difference": self.difference(name, other).mean}
            | _limits("ci95", interval)
            | self._time_limit_column(name, other)
            for (name, other), interval in self._intervals.items()
        ]

    def _time_limit_column(self, *names: str) -> dict[str, int]:
        """Only in a report in which some policy hit a time limit."""
        if not any(result.time_limit_hits for result in self.policies.values()):
            return {}
        return {"time_limit_hits": sum(self[name].time_limit_hits for name in names)}


def _limits(name: str, interval: Interval) -> dict[str, float]:
    return {f"{name}_low": interval[0], f"{name}_high": interval[1]}


def _bracketed(interval: Interval, sign: str = "") -> str:
    low, high = interval
    return "[n/a]" if math.isnan(low) else f"[{low:{sign}.3f}, {high:{sign}.3f}]"


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, int | str):
        return value
    return getattr(value, "__qualname__", None) or str(value)
