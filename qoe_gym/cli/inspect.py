"""`qoe-gym inspect`: what a trace, a video or a folder holds, and how it was read."""

import io
import os
import sys
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from qoe_gym.options.config_files import apply_settings
from qoe_gym.options.files import write_atomically
from qoe_gym.options.text import UnusableFileError, excerpt, expanded, is_folder
from qoe_gym.traces import Trace, Video, load, load_video
from qoe_gym.traces.folders import TraceFile, read_all
from qoe_gym.traces.opening import open_file
from qoe_gym.traces.options import TraceOptions, VideoOptions, checked_options
from qoe_gym.traces.reading import MAX_BYTES, is_video

_PLOT_FORMATS = ("png", "pdf", "svg")
_MAX_USERS_SHOWN = 10
_MAX_FILES_SHOWN = 200
_VIDEO_OPTIONS = VideoOptions.model_fields.keys() - TraceOptions.model_fields.keys()
_MAX_POINTS = 5000


def inspect(
    file: Annotated[
        Path, typer.Argument(help="A trace, a video, or a folder of traces or chunk sizes.")
    ],
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A reading option, as in time_unit=ms."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Also draw it, as PNG, PDF or SVG.")
    ] = None,
) -> None:
    """Show what a trace, a video or a folder holds, and how it was read."""
    if plot is not None and plot.suffix[1:].lower() not in _PLOT_FORMATS:
        raise ValueError(f"--plot needs a file that ends in .png, .pdf or .svg, got {plot}")
    content = _load(file, apply_settings({}, settings or []))
    if isinstance(content, list):
        _show([("folder", str(file)), *_folder_facts(content, file)])
    else:
        facts = _trace_facts(content) if isinstance(content, Trace) else _video_facts(content)
        facts += _lines("notes", content.notes or ["nothing was skipped"])
        _show(
            [
                ("folder" if is_folder(file) else "file", str(file)),
                ("format", content.format),
                *facts,
            ]
        )
    if plot is not None:
        _save_plot(content, file, plot)
        _show([("plot", str(plot))])


def _load(path: Path, options: dict[str, Any]) -> Trace | Video | list[TraceFile]:
    if is_folder(path):
        return _load_folder(path, options)
    encoding = options.get("encoding")
    holds_video = is_video(open_file(path, MAX_BYTES, str(encoding) if encoding else None))
    if holds_video or "bitrates_bps" in options:
        return load_video(path, **options)
    return load(path, **options)


def _load_folder(path: Path, options: dict[str, Any]) -> Video | list[TraceFile]:
    """The traces that `traces=` would find, or else the video that `video=` would."""
    if options.keys() & _VIDEO_OPTIONS:
        return load_video(path, **options)
    try:
        return read_all(path, checked_options(TraceOptions, options))
    except UnusableFileError as no_traces:
        if not options.keys() <= VideoOptions.model_fields.keys():
            raise
        try:
            return load_video(path, **options)
        except ValueError as no_video:
            raise ValueError(f"{no_traces}\nAs a video: {no_video}") from None


def _lines(label: str, texts: Iterable[str]) -> list[tuple[str, str]]:
    return [("" if index else label, text) for index, text in enumerate(texts)]


def _folder_facts(files: list[TraceFile], folder: Path) -> list[tuple[str, str]]:
    series = [each for file in files for each in file.trace.series]
    total_s = sum(each.duration_s for each in series)
    formats = Counter(file.trace.format for file in files)
    means, rows = [], []
    for quantity in dict.fromkeys(file.trace.quantity for file in files):
        traces = [file.trace for file in files if file.trace.quantity == quantity]
        name, factor, unit = _scale(traces[0])
        alike = [each for trace in traces for each in trace.series]
        mean = sum(each.integral for each in alike) / sum(each.duration_s for each in alike)
        means.append(f"{mean * factor:.4g} {unit} ({name}, weighted by time)")
    for trace, _, path in files[:_MAX_FILES_SHOWN]:
        _, factor, unit = _scale(trace)
        shown = excerpt(os.path.relpath(path, expanded(folder)), 100)
        rows.append(f"{trace.duration_s:>9.6g} s {trace.mean * factor:>8.4g} {unit:<7}{shown}")
        rows += (f"{'':<30}{note}" for note in trace.notes)
    if len(files) > _MAX_FILES_SHOWN:
        rows.append(f"and {len(files) - _MAX_FILES_SHOWN:,} more")
    return [
        *_lines("files", rows),
        *_lines("formats", (f"{name}: {count:,}" for name, count in formats.items())),
        ("traces", f"{len(series):,} in {len(files):,} files, {total_s:.10g} s in all"),
        *_lines("mean", means),
    ]


def _show(facts: list[tuple[str, str]]) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    for label, text in facts:
        print(f"{label:<10}{text}".encode(encoding, "backslashreplace").decode(encoding))


def _scale(trace: Trace) -> tuple[str, float, str]:
    """The quantity's name, and the factor and unit in which it is shown."""
    return ("SNR", 1.0, "dB") if trace.quantity == "snr_db" else ("throughput", 1e-6, "Mbit/s")


def _trace_facts(trace: Trace) -> list[tuple[str, str]]:
    name, factor, unit = _scale(trace)
    values = np.concatenate([series.values for series in trace.series]) * factor
    facts = [
        ("units", trace.units),
        ("duration", f"{trace.duration_s:.10g} s, in {len(values):,} intervals"),
        ("mean", f"{trace.mean * factor:.4g} {unit} ({name}, weighted by time)"),
        ("range", f"{values.min():.4g} to {values.max():.4g} {unit}"),
    ]
    if trace.series[0].user:
        users = [excerpt(series.user, 20) for series in trace.series[:_MAX_USERS_SHOWN]]
        more = ", ..." if len(trace.series) > len(users) else ""
        facts.append(("users", f"{len(trace.series):,}: {', '.join(users)}{more}"))
    return facts


def _video_facts(video: Video) -> list[tuple[str, str]]:
    def listed(rates_bps: Any) -> str:
        return ", ".join(f"{rate / 1e3:.0f}" for rate in rates_bps) + " kbit/s"

    sizes = "not in the file, so bitrate times segment length"
    if video.segment_bits is not None:
        sizes = "from the file, with means of " + listed(
            video.segment_bits.mean(axis=0) / video.segment_s
        )
    segments = f"{video.n_segments:,} segments of {video.segment_s:g} s"
    facts = [
        ("duration", f"{video.duration_s:g} s, in {segments}"),
        ("bitrates", listed(video.bitrates_bps)),
        ("sizes", sizes),
    ]
    if video.vmaf is not None:
        facts.append(("VMAF", "means of " + ", ".join(f"{v:.1f}" for v in video.vmaf.mean(axis=0))))
    return facts


def _save_plot(content: Trace | Video | list[TraceFile], source: Path, target: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4), layout="constrained")
    axes = figure.subplots()
    axes.set_xlabel("time (s)")
    if isinstance(content, list):
        _draw_folder(axes, content)
    elif isinstance(content, Trace):
        _draw_trace(axes, content)
    else:
        _draw_video(axes, content)
    axes.set_title(excerpt(source.name, 80), parse_math=False)
    axes.grid(alpha=0.3)
    picture = io.BytesIO()
    figure.savefig(picture, format=target.suffix[1:].lower(), dpi=120)
    try:
        if target.exists() and target.samefile(source):
            raise ValueError(f"--plot {target} would overwrite the file being inspected")
        write_atomically(target, picture.getvalue())
    except OSError as error:
        raise ValueError(f"{target}: cannot be written: {error.strerror}") from None


def _draw_folder(axes: Any, files: list[TraceFile]) -> None:
    """Each trace's mean against its length. SNR and throughput get an axis each."""
    for index, quantity in enumerate(dict.fromkeys(file.trace.quantity for file in files)):
        traces = [file.trace for file in files if file.trace.quantity == quantity]
        name, factor, unit = _scale(traces[0])
        lengths_s, areas = np.array(
            [(s.duration_s, s.integral) for t in traces for s in t.series]
        ).T
        side = axes.twinx() if index else axes
        side.scatter(
            lengths_s, factor * areas / lengths_s, s=14, color=f"C{index}", marker="ox"[index]
        )
        side.set_ylabel(f"mean {name} ({unit})", color=f"C{index}")
    axes.set_xlabel("length of each trace (s)")


def _draw_trace(axes: Any, trace: Trace) -> None:
    name, factor, unit = _scale(trace)
    shown = trace.series[:_MAX_USERS_SHOWN]
    for series in shown:
        # A long series is drawn as the means of runs of intervals.
        starts = np.arange(0, len(series.values), -(-len(series.values) // _MAX_POINTS))
        edges_s = np.append(0.0, series.end_time_s)
        areas = np.add.reduceat(series.values * np.diff(edges_s), starts)
        edges_s = edges_s[np.append(starts, -1)]
        label = excerpt(series.user, 20) if series.user else name
        axes.stairs(factor * areas / np.diff(edges_s), edges_s, baseline=None, label=label)
    axes.axhline(trace.mean * factor, color="black", linestyle="--", linewidth=1, label="mean")
    axes.set_ylabel(f"{name} ({unit})")
    title = f"{len(shown)} of {len(trace.series):,} users" if len(shown) < len(trace.series) else ""
    for text in axes.figure.legend(loc="outside right upper", title=title).get_texts():
        text.set_parse_math(False)


def _draw_video(axes: Any, video: Video) -> None:
    for index, bitrate_bps in enumerate(video.bitrates_bps):
        if video.segment_bits is None:
            rates_bps = np.array([bitrate_bps])
        else:
            rates_bps = video.segment_bits[:, index] / video.segment_s
        edges_s = np.linspace(0.0, video.duration_s, len(rates_bps) + 1)
        axes.stairs(rates_bps / 1e3, edges_s, baseline=None, label=f"{bitrate_bps / 1e3:.0f}")
    axes.set_yscale("log")
    axes.set_ylabel("bitrate of each segment (kbit/s)")
    axes.figure.legend(loc="outside right upper", title="kbit/s", reverse=True)
