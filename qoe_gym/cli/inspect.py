"""`qoe-gym inspect`: what a trace or a manifest holds, and how it was read."""

import io
import sys
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from qoe_gym.core.config_files import apply_settings
from qoe_gym.core.files import write_atomically
from qoe_gym.core.text import excerpt, read_text
from qoe_gym.traces import Trace, Video, load, load_video
from qoe_gym.traces.reading import MAX_BYTES, is_video

_PLOT_FORMATS = ("png", "pdf", "svg")
_MAX_USERS_SHOWN = 10
_MAX_POINTS = 5000


def inspect(
    file: Annotated[Path, typer.Argument(help="A trace, a manifest or a movie file.")],
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A reading option, as in time_unit=ms."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Also draw it, as PNG, PDF or SVG.")
    ] = None,
) -> None:
    """Show what a trace or a manifest holds, and how it was read."""
    if plot is not None and plot.suffix[1:].lower() not in _PLOT_FORMATS:
        raise ValueError(f"--plot needs a file that ends in .png, .pdf or .svg, got {plot}")
    content = _load(file, apply_settings({}, settings or []))
    facts = _trace_facts(content) if isinstance(content, Trace) else _video_facts(content)
    notes = content.notes or ("nothing was skipped",)
    facts += [("" if index else "notes", note) for index, note in enumerate(notes)]
    _show([("file", str(file)), ("format", content.format), *facts])
    if plot is not None:
        _save_plot(content, file, plot)
        _show([("plot", str(plot))])


def _load(path: Path, options: dict[str, Any]) -> Trace | Video:
    encoding = options.get("encoding")
    holds_video = is_video(read_text(path, MAX_BYTES, str(encoding) if encoding else None))
    return load_video(path, **options) if holds_video else load(path, **options)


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
    return [
        ("duration", f"{video.duration_s:g} s, in {segments}"),
        ("bitrates", listed(video.bitrates_bps)),
        ("sizes", sizes),
    ]


def _save_plot(content: Trace | Video, source: Path, target: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4), layout="constrained")
    axes = figure.subplots()
    if isinstance(content, Trace):
        _draw_trace(axes, content)
    else:
        _draw_video(axes, content)
    axes.set_title(excerpt(source.name, 80), parse_math=False)
    axes.set_xlabel("time (s)")
    axes.grid(alpha=0.3)
    picture = io.BytesIO()
    figure.savefig(picture, format=target.suffix[1:].lower(), dpi=120)
    try:
        if target.exists() and target.samefile(source):
            raise ValueError(f"--plot {target} would overwrite the file being inspected")
        write_atomically(target, picture.getvalue())
    except OSError as error:
        raise ValueError(f"{target}: cannot be written: {error.strerror}") from None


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
