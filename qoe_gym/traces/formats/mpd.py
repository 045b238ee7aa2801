"""MPEG-DASH manifests: the video's bitrate ladder, from all adaptation sets and periods."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qoe_gym.core.text import TextFile, excerpt
from qoe_gym.traces.formats.mpd_segments import Segments, number, read_segments, seconds
from qoe_gym.traces.formats.xml_document import Element, parse_xml
from qoe_gym.traces.options import VideoOptions
from qoe_gym.traces.video import MAX_BITRATES, MAX_SEGMENTS, Video, count_segments

MAX_PERIODS = 1000

# Tags of one codec differ only in where the stream keeps its parameter sets.
_CODEC_OF_TAG = {
    "avc1": "h264", "avc2": "h264", "avc3": "h264", "avc4": "h264", "hvc1": "h265", "hev1": "h265",
    "vp08": "vp8", "vp8": "vp8", "vp09": "vp9", "vp9": "vp9", "av01": "av1",
}  # fmt: skip


class _Rung(NamedTuple):
    bitrate_bps: float
    codec: str
    segment_levels: list[Element]


def read_manifest(file: TextFile, options: VideoOptions) -> Video:
    root = parse_xml(file)
    if root.tag != "mpd":
        raise file.unusable(f"is XML but no MPEG-DASH manifest: its root is {excerpt(root.tag)}")
    periods = _periods(file, root)
    if options.period:
        if options.period > len(periods):
            raise file.damaged(f"has {len(periods)} periods, so no period={options.period}")
        periods = [periods[options.period - 1]]
    notes: list[str] = []
    ladders = [_ladder(file, period, length_s, options, notes) for period, length_s in periods]
    if any(ladder.keys() != ladders[0].keys() for ladder in ladders):
        raise file.unusable(
            f"its {len(periods)} periods have different bitrates; choose one with period=1 to "
            f"{len(periods)}"
        )
    parts = [_common_segments(ladder) for ladder in ladders]
    stated_s = [segments.length_s for ladder in ladders for segments in ladder.values()]
    segment_s = _segment_length(file, stated_s, options, all(part.bits for part in parts))
    is_live = root.attributes.get("type", "").lower() == "dynamic"
    counts = []
    for (_, period_s), part in zip(periods, parts, strict=True):
        # A live manifest lists only the segments of the moment.
        listed = part.length_s in (None, segment_s) and not (is_live and period_s is None)
        counts.append((listed and part.n_listed) or count_segments(segment_s, period_s, None))
    n_known = sum(counts) if all(counts) else None
    if n_known is None and options.duration_s is None:
        kind = "is a live manifest, with no duration" if is_live else "gives no duration"
        raise file.unusable(f"{kind}; give the video's length in seconds as duration_s")
    try:
        n_segments = count_segments(segment_s, options.duration_s, n_known)
        if n_segments > MAX_SEGMENTS:
            raise ValueError(f"has {n_segments:,} segments; the limit is {MAX_SEGMENTS:,}")
        sizes = None
        if all(part.bits for part in parts):
            blocks = [np.array([each.bits for each in ladder.values()]).T for ladder in ladders]
            sizes = np.concatenate(blocks)[:n_segments]
        return Video(
            bitrates_bps=np.array(list(ladders[0])),
            segment_s=segment_s,
            n_segments=n_segments,
            segment_bits=sizes if sizes is not None and len(sizes) == n_segments else None,
            format="MPEG-DASH manifest",
            notes=tuple(dict.fromkeys(notes)),
        )
    except ValueError as error:
        raise file.damaged(str(error)) from None


def _periods(file: TextFile, root: Element) -> list[tuple[Element, float | None]]:
    """Each period with its duration in seconds, which its neighbours may imply."""
    periods = root.all("period")
    if not periods:
        raise file.unusable("the manifest has no Period")
    if len(periods) > MAX_PERIODS:
        raise file.damaged(f"has {len(periods):,} periods; the limit is {MAX_PERIODS:,}")
    ends_s = [seconds(file, period, "start") for period in periods[1:]]
    ends_s.append(seconds(file, root, "mediaPresentationDuration"))
    start_s: float | None = seconds(file, periods[0], "start") or 0.0
    timed = []
    for period, end_s in zip(periods, ends_s, strict=True):
        length_s = seconds(file, period, "duration")
        if start_s is not None:
            if length_s is None and end_s is not None:
                length_s = end_s - start_s
            elif length_s is not None and end_s is None:
                end_s = start_s + length_s
        timed.append((period, length_s if length_s and length_s > 0 else None))
        start_s = end_s
    return timed


def _ladder(
    file: TextFile, period: Element, period_s: float | None, options: VideoOptions, notes: list[str]
) -> dict[float, Segments]:
    """A period's segments by ascending bitrate."""
    rungs = list(_video_rungs(file, period, notes))
    if not rungs:
        reason = "the period has no video Representation (remote parts are never fetched)"
        raise file.unusable(reason, period.line)
    codecs = sorted({rung.codec for rung in rungs} - {""})
    wanted = options.codec and _codec(options.codec)
    if wanted not in codecs if wanted else len(codecs) > 1:
        listed = ", ".join(map(excerpt, codecs[:10])) or "none that it names"
        raise file.unusable(f"the video's codecs are {listed}; choose one ladder with codec")
    rungs = [rung for rung in rungs if not wanted or rung.codec == wanted]
    by_bitrate = {rung.bitrate_bps: rung for rung in reversed(rungs)}
    if len(by_bitrate) < len(rungs):
        notes.append("skipped representations that repeat a bitrate")
    if len(by_bitrate) > MAX_BITRATES:
        raise file.damaged(f"has {len(by_bitrate):,} bitrates; the limit is {MAX_BITRATES}")
    read: dict[tuple[int, ...], Segments] = {}  # Most rungs share one timeline.
    ladder = {}
    for bitrate_bps, rung in sorted(by_bitrate.items()):
        key = tuple(map(id, rung.segment_levels))
        if key not in read:
            read[key] = read_segments(file, rung.segment_levels, period_s)
        ladder[bitrate_bps] = read[key]
    return ladder


def _video_rungs(file: TextFile, period: Element, notes: list[str]) -> Iterator[_Rung]:
    period_levels = _segment_levels(period)
    for group in period.all("adaptationset"):
        levels = period_levels + _segment_levels(group)
        components = [c.attributes.get("contenttype", "") for c in group.all("contentcomponent")]
        component = "video" if "video" in components else "".join(components[:1])
        trick_play = any(
            "trickmode" in marker.attributes.get("schemeiduri", "")
            for marker in group.all("essentialproperty")
        )
        inherited = {
            name: group.attributes[name]
            for name in ("contenttype", "mimetype", "codecs", "height")
            if name in group.attributes
        }
        for representation in group.all("representation"):
            attributes = inherited | representation.attributes
            kind = "trick-play" if trick_play else _content_kind(attributes, component)
            if kind == "video":
                yield _Rung(
                    number(file, representation, "bandwidth"),
                    _codec(attributes.get("codecs", "")),
                    levels + _segment_levels(representation),
                )
            else:
                notes.append(f"skipped representations of type {excerpt(kind)}")


def _content_kind(attributes: dict[str, str], component: str) -> str:
    stated = attributes.get("contenttype") or component or attributes.get("mimetype")
    if stated:
        return stated.partition("/")[0].lower()
    known_codec = _codec(attributes.get("codecs", "")) in _CODEC_OF_TAG.values()
    return "video" if known_codec or "height" in attributes else "unknown"


def _codec(codecs: str) -> str:
    tags = [codec.strip().partition(".")[0].lower() for codec in codecs.split(",")]
    return next((_CODEC_OF_TAG[tag] for tag in tags if tag in _CODEC_OF_TAG), tags[0])


def _segment_levels(element: Element) -> list[Element]:
    return (element.all("segmenttemplate") + element.all("segmentlist"))[:1]


def _common_segments(ladder: dict[float, Segments]) -> Segments:
    """What holds for every bitrate. Sizes count only if all bitrates have as many."""
    rungs = list(ladder.values())
    counts = [rung.n_listed for rung in rungs if rung.n_listed]
    sized = all(rung.bits for rung in rungs) and len(set(counts)) == 1
    return Segments(rungs[0].length_s, min(counts, default=None), rungs[0].bits if sized else None)


def _segment_length(
    file: TextFile, stated_s: list[float | None], options: VideoOptions, has_sizes: bool
) -> float:
    known_s = [length_s for length_s in stated_s if length_s]
    if options.segment_s:
        if known_s and math.isclose(options.segment_s, known_s[0], rel_tol=1e-4):
            return known_s[0]
        if known_s and has_sizes:
            raise file.damaged(f"has sizes for segments of {known_s[0]:g} s; leave out segment_s")
        return options.segment_s
    if not known_s:
        raise file.unusable(
            "gives no segment length (with SegmentBase, only the media files hold it); "
            "give it in seconds as segment_s"
        )
    if max(known_s) > 1.05 * min(known_s):
        raise file.unusable(
            f"its segment lengths run from {min(known_s):g} to {max(known_s):g} s; "
            "choose one with segment_s"
        )
    return known_s[0]
