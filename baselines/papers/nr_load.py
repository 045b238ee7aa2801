"""MOS against load, and the users that each scheduler supports at the same mean MOS."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qoe_gym.baselines.catalog import baselines_of
from qoe_gym.baselines.comparison import players_of
from qoe_gym.baselines.papers.study import Study
from qoe_gym.envs import registry
from qoe_gym.evaluation.rollout import roll_out
from qoe_gym.evaluation.statistics import difference_interval, method_interval
from qoe_gym.evaluation.tables import Table, to_csv
from qoe_gym.kernels.arrays import Floats
from qoe_gym.options.files import write_atomically

IDS = ("NRCell-v0", "NRNetwork-v0", "NRSlicing-v0")
REFERENCE, AGENT = "proportional-fair", "zoo agents"
BASELINES = (REFERENCE, "m-lwdf", "tuned", "triage-tuned")  # those that an id has
LOADS = (0.5, 0.75, 1.0, 1.25, 1.5, 2.0)  # times the id's own number of users
EPISODES, QUICK_EPISODES = 64, 8
_STYLES = dict(zip((*BASELINES, AGENT), ("C0o-", "C1x--", "C2s-", "C4d--", "C3^-"), strict=True))


class Curve(NamedTuple):
    """One policy on one id. The measures are `[load, run, episode]`."""

    n_users: list[int]
    mos: Floats
    mos_p5: Floats

    @property
    def usual_mos(self) -> Floats:
        return self.mos[LOADS.index(1.0)]


Curves = Mapping[str, Mapping[str, Curve]]  # by id and policy


def draw_load(study: Study, agents: Mapping[str, Sequence[Any]]) -> Table:
    """`agents` are the training seeds of the ids that have any. Returns the users supported."""
    curves = {name: _measure(study, name, agents.get(name, ())) for name in IDS}
    _plot(study, curves)
    rows = [_row(name, label, own) for name, own in curves.items() for label in own]
    table = Table(list(rows[0]), [list(row.values()) for row in rows], text_columns=2)
    write_atomically(study.out / "users.md", table.to_markdown())
    write_atomically(study.out / "users.csv", to_csv(rows))
    return table


def _play(task: tuple[str, Any, int, int]) -> Floats:
    """`[measure, run, episode]`."""
    name, policy, n_users, n_episodes = task
    entry = registry.find(name)
    options = {"n_users": n_users, "shaped_reward": False}  # It changes no score, and costs time.
    players = players_of("policy", policy, entry, options)
    runs = [roll_out(entry, player, range(n_episodes), timed=False) for player in players]
    return np.array([[run.scores for run in runs], [run.metrics["mos_p5"] for run in runs]])


def _measure(study: Study, name: str, agents: Sequence[Any]) -> dict[str, Curve]:
    entry = registry.find(name)
    config: Any = entry.config({})
    known = baselines_of(entry, config)
    policies: dict[str, Any] = {label: label for label in BASELINES if label in known}
    policies |= {AGENT: list(agents)} if agents else {}
    n_users = [round(load * config.n_users) for load in LOADS]
    n_episodes = QUICK_EPISODES if study.quick else EPISODES
    tasks = [(name, policy, n, n_episodes) for policy in policies.values() for n in n_users]
    played = iter(study.map(_play, tasks, name))
    return {
        label: Curve(n_users, *np.stack([next(played) for _ in n_users], axis=1))
        for label in policies
    }


def _crossing(n_users: Sequence[int], leads: ArrayLike) -> float:
    """Where the lead first falls below 0: -inf before the first load, and inf past the last."""
    lead = np.asarray(leads)
    if (lead >= 0).all():
        return math.inf
    at = int((lead < 0).argmax())
    if at == 0:
        return -math.inf
    return float(np.interp(0.0, lead[[at, at - 1]], [n_users[at], n_users[at - 1]]))


def users_supported(curve: Curve, level: Floats) -> tuple[float, float, float]:
    """The users at which the mean MOS falls to that of `level[run, episode]`, and a 95% interval.

    The interval's ends are where those of the paired difference cross 0.
    """
    lower, upper = zip(*(difference_interval(mos, level) for mos in curve.mos), strict=True)
    lead = curve.mos.mean(axis=(1, 2)) - level.mean()
    middle, least, most = (_crossing(curve.n_users, leads) for leads in (lead, lower, upper))
    return middle, least, most


def _row(name: str, label: str, curves: Mapping[str, Curve]) -> dict[str, str]:
    curve, usual = curves[label], LOADS.index(1.0)
    n_users = curve.n_users[usual]

    def shown(count: float, gain: bool = False) -> str:
        within = min(max(count, curve.n_users[0]), curve.n_users[-1])
        side = "under " if count < within else "over " if count > within else ""
        return side + (f"{within / n_users - 1:+.0%}" if gain else f"{within:.1f}")

    row = {"id": name, "policy": label, "mean MOS": f"{curve.usual_mos.mean():.3f}"}
    row["5th percentile"] = f"{curve.mos_p5[usual].mean():.2f}"
    if label == REFERENCE:
        return row | {"users supported": str(n_users), "95% interval": "", "gain": ""}
    count, least, most = users_supported(curve, curves[REFERENCE].usual_mos)
    return row | {
        "users supported": shown(count),
        "95% interval": f"{shown(least)} to {shown(most)}",
        "gain": shown(count, gain=True),
    }


def _plot(study: Study, curves: Curves) -> None:
    figure, axes = study.figure(2, len(curves))
    figure.set_size_inches(11, 6.4)
    rows, lines = [], {}
    for (upper, lower), (name, own) in zip(axes.T, curves.items(), strict=True):
        upper.axhline(own[REFERENCE].usual_mos.mean(), color="0.4", linestyle=":", linewidth=1)
        for label, curve in own.items():
            mean, tail = curve.mos.mean(axis=(1, 2)), curve.mos_p5.mean(axis=(1, 2))
            (lines[label],) = upper.plot(curve.n_users, mean, _STYLES[label], markersize=4)
            lower.plot(curve.n_users, tail, _STYLES[label], markersize=4)
            for at, n_users in enumerate(curve.n_users):
                low, high = method_interval(curve.mos[at])
                rows.append(
                    {"id": name, "policy": label, "n_users": n_users, "mos": mean[at]}
                    | {"mos_low": low, "mos_high": high, "mos_p5": tail[at]}
                )
        upper.set_title(name)
        upper.sharey(axes[0, 0])
        lower.sharey(axes[1, 0])
        lower.set(xlabel="users in an episode")
    for panel, measure in zip(axes[:, 0], ("mean MOS", "5th percentile of MOS"), strict=True):
        panel.set_ylabel(measure)
        panel.autoscale(axis="y")
    figure.legend(lines.values(), lines, loc="outside upper center", ncols=len(lines))
    study.save("mos_against_load", figure, rows)
