"""Our scores on Pensieve's test beside the published ones, and the field's two usual figures."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from qoe_gym.baselines.catalog import baselines_of
from qoe_gym.baselines.papers import abr_test as standard_test
from qoe_gym.baselines.papers.abr_test import ENTRY, Data, Results
from qoe_gym.baselines.papers.study import Study
from qoe_gym.evaluation.statistics import method_interval
from qoe_gym.evaluation.tables import Table, to_csv
from qoe_gym.kernels.arrays import Floats
from qoe_gym.options.files import write_atomically
from qoe_gym.traces.folders import read_all
from qoe_gym.traces.options import TraceOptions

AGENT, PLANNER, BOUND = "zoo agents", "planner", "upper bound"
N_TEST_TRACES = 142
# Pensieve's and Comyco's are from their authors' logs, the others from Pensieve's simulator.
PUBLISHED = {"Comyco": 0.984, "Pensieve": 0.925, "robust-mpc": 0.842, "buffer-based": 0.6392}
_DRAWN = (PLANNER, AGENT, "bba-tuned", "robust-mpc", "bola", "rate-based", "buffer-based", "blind")
_LEFT_OUT = ("rm", "constant", "random")
_PANELS = (
    ("bitrate_bps", 1e-6, "bitrate (Mbit/s)"),
    ("stall_s", 1.0, "stall (s per chunk)"),
    ("switch_bps", 1e-6, "switch (Mbit/s per chunk)"),
)


def reproduce(study: Study, data: Data, agents: Sequence[Any] = ()) -> Table:
    """`agents` are one method's training seeds. The table holds every scheme's score."""
    options = data.test_options
    policies: dict[str, Any] = {AGENT: list(agents)} if agents else {}
    names = baselines_of(ENTRY, ENTRY.config(options))
    policies |= {name: name for name in names if name not in _LEFT_OUT}
    results = {PLANNER: standard_test.play_planner(options, 50 if study.quick else 1000)}
    for label, policy in policies.items():
        results[label] = standard_test.play_policy(policy, options)
    scores = {BOUND: standard_test.bounds(options)[None]}
    scores |= {label: result["qoe"] for label, result in results.items()}
    drawn = {label: results[label] for label in _DRAWN if label in results}

    traces = [file.name for file in read_all(data.test_traces, TraceOptions())]
    _plot_cdf(study, traces, scores, list(drawn))
    _plot_parts(study, results, list(drawn))
    _claims(study, scores)
    table = _table(scores, results)
    write_atomically(study.out / "scores.md", table.to_markdown())
    rows = [dict(zip(table.header, row, strict=True)) for row in table.rows]
    write_atomically(study.out / "scores.csv", to_csv(rows))
    return table


def _table(scores: Mapping[str, Floats], results: Mapping[str, Results]) -> Table:
    means = PUBLISHED | {label: float(values.mean()) for label, values in scores.items()}
    rows = []
    for label in sorted(means, key=lambda label: -means[label]):
        row = [label, "", f"{PUBLISHED[label]:g}" if label in PUBLISHED else "", "", "", ""]
        if label in scores:
            row[1] = f"{means[label]:.4f}"
        if label in results:
            row[3:] = [f"{results[label][name].mean() * unit:.3f}" for name, unit, _ in _PANELS]
        rows.append(row)
    return Table(["scheme", "QoE_lin", "published", *(title for *_, title in _PANELS)], rows)


def _plot_cdf(
    study: Study, traces: Sequence[str], scores: Mapping[str, Floats], drawn: Sequence[str]
) -> None:
    figure, ((axes,),) = study.figure()
    for label in drawn:
        style = {"linestyle": "--"} if label == PLANNER else {}
        legend = f"{label}: {scores[label].mean():.3f}"
        axes.ecdf(scores[label].ravel(), color=f"C{_DRAWN.index(label)}", label=legend, **style)
    lowest = np.percentile([scores[label].mean(axis=0) for label in drawn], 0.5)
    axes.set(xlabel="a trace's mean QoE_lin", ylabel="share of traces", xlim=(lowest - 0.1, None))
    axes.legend(loc="lower right")
    rows = [
        {"trace": trace} | {label: values[:, index].mean() for label, values in scores.items()}
        for index, trace in enumerate(traces)
    ]
    study.save("qoe_cdf", figure, rows)


def _plot_parts(study: Study, results: Mapping[str, Results], drawn: Sequence[str]) -> None:
    figure, axes = study.figure(1, len(_PANELS))
    figure.set_figwidth(11)
    colours = [f"C{_DRAWN.index(label)}" for label in drawn]
    for panel, (name, unit, title) in zip(axes[0], _PANELS, strict=True):
        means = np.array([results[label][name].mean() for label in drawn])
        intervals = np.array([method_interval(results[label][name]) for label in drawn])
        errors = np.nan_to_num(abs(intervals.T - means))
        panel.barh(drawn, unit * means, xerr=unit * errors, color=colours)
        panel.set(xlabel=title, xlim=(0, None))
        panel.invert_yaxis()
        panel.tick_params(labelleft=panel is axes[0, 0])
    figure.suptitle("Means over the scored chunks, with 95% intervals over the traces")
    rows = [
        {"scheme": label} | {name: values.mean() for name, values in result.items()}
        for label, result in results.items()
    ]
    study.save("bitrate_stalls_switches", figure, rows)


def _claims(study: Study, scores: Mapping[str, Floats]) -> None:
    n_traces = scores[BOUND].shape[1]

    def claim(statement: str, published: str, label: str, holds: bool, note: str = "") -> None:
        ours = f"{scores[label].mean():.4f}"
        if n_traces != N_TEST_TRACES:
            note = f"the folder has {n_traces} traces, and the published test {N_TEST_TRACES}"
        verdict = holds if n_traces == N_TEST_TRACES else None
        study.claim(statement, f"{PUBLISHED[published]:g}", ours, verdict, note)

    matches = abs(scores["buffer-based"].mean() - PUBLISHED["buffer-based"]) < 1e-4
    claim("buffer-based scores as in Pensieve's simulator", "buffer-based", "buffer-based", matches)
    claim(
        "robust-mpc scores at least as there", "robust-mpc", "robust-mpc",
        scores["robust-mpc"].mean() >= PUBLISHED["robust-mpc"],
        "that script plans with each chunk's successor's size",
    )  # fmt: skip
    for rival in ("Pensieve", "Comyco") if AGENT in scores else ():
        seeds = ", ".join(f"{score:.4f}" for score in scores[AGENT].mean(axis=1))
        beats = scores[AGENT].mean() > PUBLISHED[rival]
        claim(f"our agents' mean is above {rival}'s", rival, AGENT, beats, f"by seed: {seeds}")
