"""From the segments that a manifest lists for each rung to a video of equally long ones."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qoe_gym.kernels.arrays import Floats
from qoe_gym.options.text import TextFile, excerpt, warn
from qoe_gym.traces.options import VideoOptions
from qoe_gym.traces.video import MAX_BITRATES, MAX_SEGMENTS, Video, count_segments, cut_video

# Tags of one codec differ only in where the stream keeps its parameter sets.
CODEC_OF_TAG = {
    "avc1": "h264", "avc2": "h264", "avc3": "h264", "avc4": "h264", "hvc1": "h265", "hev1": "h265",
    "vp08": "vp8", "vp8": "vp8", "vp09": "vp9", "vp9": "vp9", "av01": "av1",
}  # fmt: skip


class Segments(NamedTuple):
    """One rung's segments, in the order in which they play."""

    lengths_s: Floats
    bits: Floats  # NaN where unknown
    usual_s: float  # the length that fills most of the time

    @property
    def duration_s(self) -> float:
        return float(self.lengths_s.sum())


def listed_segments(lengths_s: Floats, bits: Floats | None = None) -> Segments:
    distinct_s, codes = np.unique(lengths_s, return_inverse=True)
    usual_s = float(distinct_s[np.bincount(codes, lengths_s).argmax()])
    return Segments(lengths_s, np.full(len(lengths_s), np.nan) if bits is None else bits, usual_s)


def even_segments(file: TextFile, segment_s: float, duration_s: float) -> Segments:
    """The last one takes the remainder."""
    n_segments = count_segments(segment_s, duration_s)
    check_count(file, n_segments)
    lengths_s = np.full(n_segments, segment_s)
    lengths_s[-1] = min(duration_s - (n_segments - 1) * segment_s, segment_s)
    return Segments(lengths_s, np.full(n_segments, np.nan), segment_s)


def joined(parts: Sequence[Segments]) -> Segments:
    usual_s = max(parts, key=lambda part: part.duration_s).usual_s
    lengths_s = np.concatenate([part.lengths_s for part in parts])
    return Segments(lengths_s, np.concatenate([part.bits for part in parts]), usual_s)


def check_count(file: TextFile, n_segments: int) -> None:
    if n_segments > MAX_SEGMENTS:
        raise file.damaged(f"has {n_segments:,} segments; the limit is {MAX_SEGMENTS:,}")


def codec_of(codecs: str) -> str:
    """The video codec in a list such as `avc1.4d401f,mp4a.40.2`, or else its first."""
    tags = [codec.strip().partition(".")[0].lower() for codec in codecs.split(",")]
    return next((CODEC_OF_TAG[tag] for tag in tags if tag in CODEC_OF_TAG), tags[0])


def choose_rungs(
    file: TextFile, offered: Sequence[tuple[float, str]], options: VideoOptions, notes: list[str]
) -> dict[float, int]:
    """Of (bitrate, codec) pairs, the positions of one codec's, by ascending bitrate."""
    codecs = sorted({codec for _, codec in offered} - {""})
    wanted = options.codec and codec_of(options.codec)
    if wanted not in codecs if wanted else len(codecs) > 1:
        listed = ", ".join(map(excerpt, codecs[:10])) or "none that it names"
        raise file.unusable(f"the video's codecs are {listed}; choose one ladder with codec")
    rungs = [(bps, i) for i, (bps, codec) in enumerate(offered) if not wanted or codec == wanted]
    by_bitrate = dict(reversed(rungs))
    if len(by_bitrate) < len(rungs):
        notes.append("skipped representations that repeat a bitrate")
    if len(by_bitrate) > MAX_BITRATES:
        raise file.damaged(f"has {len(by_bitrate):,} bitrates; the limit is {MAX_BITRATES}")
    return dict(sorted(by_bitrate.items()))


def build_video(
    file: TextFile,
    ladder: Mapping[float, Segments],
    declared_s: float | None,
    options: VideoOptions,
    format: str,
    notes: list[str],
) -> Video:
    """A video that lasts as long as the segments do, checked against the declared duration."""
    rungs = list(ladder.values())
    listed_s = min(rung.duration_s for rung in rungs)
    # A client can switch only where all rungs can, so the longest segments set the pace.
    pace = min(rungs, key=lambda rung: len(rung.lengths_s) / rung.duration_s)
    if pace.usual_s < 1.05 * rungs[0].usual_s:
        pace = rungs[0]
    longest_s = max(rung.duration_s for rung in rungs)
    if longest_s - listed_s > pace.usual_s / 2:
        doubt = f"its rungs last from {listed_s:g} to {longest_s:g} s; the shortest sets the length"
        warn(file.name, doubt, notes)
    if declared_s is not None and abs(declared_s - listed_s) > pace.usual_s / 2:
        doubt = (
            f"it declares {declared_s:g} s, but lists segments for {listed_s:g} s, which are used"
        )
        warn(file.name, doubt, notes)
    is_aligned = max(rung.usual_s for rung in rungs) <= 1.05 * min(rung.usual_s for rung in rungs)
    if not is_aligned:
        notes.append("the rungs' segments differ in length, and were regrouped to one length")

    lengths_s = pace.lengths_s
    if pace.duration_s > listed_s:
        starts_s = np.cumsum(lengths_s) - lengths_s
        lengths_s = lengths_s[: max((starts_s < listed_s - 0.1 * pace.usual_s).sum(), 1)]
    segment_s = _common_length(lengths_s, pace.usual_s)
    is_even = _is_even(lengths_s, pace.usual_s)
    unevenness = f"segments last from {lengths_s.min():g} to {lengths_s.max():g} s"
    if options.segment_s and not math.isclose(options.segment_s, segment_s, rel_tol=1e-4):
        if is_aligned and is_even and _has_sizes(ladder):
            raise file.damaged(f"has sizes for segments of {segment_s:g} s; leave out segment_s")
        segment_s = options.segment_s
        lengths_s = even_segments(file, segment_s, listed_s).lengths_s
    if not is_even:
        notes.append(f"{unevenness}, {listed_s:g} s in all; read as segments of {segment_s:g} s")
    bits = _sizes(file, ladder, lengths_s, notes)
    return cut_video(
        options.duration_s, len(lengths_s), segment_s, bitrates_bps=np.array(list(ladder)),
        segment_bits=bits, format=format, notes=tuple(dict.fromkeys(notes)),
    )  # fmt: skip


def _is_even(lengths_s: Floats, usual_s: float) -> bool:
    """Whether all but a short last segment have the usual length."""
    return bool(np.allclose(lengths_s[:-1], usual_s, rtol=1e-3) and lengths_s[-1] < 1.001 * usual_s)


def _common_length(lengths_s: Floats, usual_s: float) -> float:
    """The usual length where it keeps the video's duration, and else the mean."""
    total_s = float(lengths_s.sum())
    error_s = abs(len(lengths_s) * usual_s - total_s)
    is_close = error_s <= max(0.005 * total_s, min(usual_s, 0.05 * total_s))
    return usual_s if is_close or _is_even(lengths_s, usual_s) else total_s / len(lengths_s)


def _has_sizes(ladder: Mapping[float, Segments]) -> bool:
    return not all(np.isnan(rung.bits).all() for rung in ladder.values())


def _sizes(
    file: TextFile, ladder: Mapping[float, Segments], lengths_s: Floats, notes: list[str]
) -> Floats | None:
    """Each rung's bits in segments of these lengths. Bits spread evenly within a listed one."""
    if not _has_sizes(ladder):
        return None
    edges_s = np.append(0.0, np.cumsum(lengths_s))
    columns = []
    for bitrate_bps, rung in ladder.items():
        if np.isnan(rung.bits).any():
            doubt = (
                "only some segments have a size; the others have their bitrate times their length"
            )
            warn(file.name, doubt, notes)
        bits = np.where(np.isnan(rung.bits), bitrate_bps * rung.lengths_s, rung.bits)
        own_edges_s = np.append(0.0, np.cumsum(rung.lengths_s))
        shared_s = own_edges_s[: len(edges_s)]
        if len(shared_s) == len(edges_s) and np.abs(shared_s - edges_s).max() < 0.1 * rung.usual_s:
            columns.append(bits[: len(lengths_s)])
        else:
            columns.append(
                np.diff(np.interp(edges_s, own_edges_s, np.append(0.0, np.cumsum(bits))))
            )
    return np.column_stack(columns)
