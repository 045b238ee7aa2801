"""MPEG-DASH manifests: the video's bitrate ladder, from all adaptation sets and periods."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from qoe_gym.options.text import TextFile, excerpt
from qoe_gym.traces.formats.mpd.timeline import Timing, number, read_segments, seconds
from qoe_gym.traces.formats.mpd.xml_document import Element, parse_xml
from qoe_gym.traces.options import VideoOptions
from qoe_gym.traces.segments import (
    CODEC_OF_TAG,
    Segments,
    build_video,
    check_count,
    choose_rungs,
    codec_of,
    joined,
)
from qoe_gym.traces.video import Video

MAX_PERIODS = 1000
_DAY_S = 86400.0


class _Rung(NamedTuple):
    bitrate_bps: float
    codec: str
    segment_levels: list[Element]
    sizes: list[Element]


class _Period(NamedTuple):
    element: Element
    length_s: float | None


def read_manifest(file: TextFile, options: VideoOptions) -> Video:
    root = parse_xml(file)
    if root.tag != "mpd":
        raise file.unusable(f"is XML but no MPEG-DASH manifest: its root is {excerpt(root.tag)}")
    notes: list[str] = []
    periods, declared_s = _played_periods(file, root, options, notes)
    is_live = root.attributes.get("type", "").lower() == "dynamic"
    ladders: list[dict[float, Segments]] = []
    n_segments = 0
    for element, length_s in periods:
        ladders.append(_ladder(file, element, Timing(length_s, is_live), options, notes))
        n_segments += max(len(rung.lengths_s) for rung in ladders[-1].values())
        check_count(file, n_segments)
        if ladders[-1].keys() != ladders[0].keys():
            n_periods = len(root.all("period"))
            raise file.unusable(
                f"its {n_periods} periods have different bitrates; choose one with period=1 to "
                f"{n_periods}"
            )
    ladder = {bitrate: joined([each[bitrate] for each in ladders]) for bitrate in ladders[0]}
    return build_video(file, ladder, declared_s, options, "MPEG-DASH manifest", notes)


def _played_periods(
    file: TextFile, root: Element, options: VideoOptions, notes: list[str]
) -> tuple[list[_Period], float | None]:
    """The periods to read, and the duration that the manifest declares for them."""
    elements = root.all("period")
    if not elements:
        raise file.unusable("the manifest has no Period")
    if len(elements) > MAX_PERIODS:
        raise file.damaged(f"has {len(elements):,} periods; the limit is {MAX_PERIODS:,}")
    end_s = seconds(file, root, "mediaPresentationDuration") or None
    periods = _timed(file, elements, end_s)
    if all(period.length_s == 0 for period in periods):  # Packagers' way to say "unknown".
        periods = [_Period(element, None) for element in elements]
    if options.period:
        if options.period > len(periods):
            raise file.damaged(f"has {len(periods)} periods, so no period={options.period}")
        periods, end_s = [periods[options.period - 1]], None
        if periods[0].length_s == 0:
            raise file.damaged(f"period={options.period} has no length")
    played = [period for period in periods if period.length_s != 0]
    if len(played) < len(periods):
        notes.append(f"periods of no length, skipped: {len(periods) - len(played)}")
    if options.duration_s and (played[0].length_s or 0) > max(options.duration_s, _DAY_S):
        # Its segments may pass the limit, though those that are asked for do not.
        return [played[0]._replace(length_s=options.duration_s)], options.duration_s
    if end_s is not None:
        return played, end_s - (seconds(file, elements[0], "start") or 0.0)
    lengths_s = [period.length_s for period in played if period.length_s]
    return played, sum(lengths_s) if len(lengths_s) == len(played) else None


def _timed(file: TextFile, elements: list[Element], last_s: float | None) -> list[_Period]:
    """A period ends with its duration, at the next one's start or with the video, if earlier."""
    next_starts_s = [seconds(file, element, "start") for element in elements[1:]]
    start_s: float | None = seconds(file, elements[0], "start") or 0.0
    periods = []
    for element, next_s in zip(elements, [*next_starts_s, last_s], strict=True):
        length_s = seconds(file, element, "duration")
        if start_s is not None:
            if next_s is not None and (length_s is None or next_s > start_s):
                length_s = min(next_s - start_s, math.inf if length_s is None else length_s)
            if length_s is not None:
                length_s = min(length_s, (last_s or math.inf) - start_s)
                length_s = length_s if length_s > 1e-3 else 0.0
                next_s = start_s + length_s if next_s is None else next_s
        periods.append(_Period(element, length_s))
        start_s = next_s
    return periods


def _ladder(
    file: TextFile, period: Element, timing: Timing, options: VideoOptions, notes: list[str]
) -> dict[float, Segments]:
    """A period's segments by ascending bitrate."""
    rungs = list(_video_rungs(file, period, notes))
    if not rungs:
        reason = "the period has no video Representation (remote parts are never fetched)"
        raise file.unusable(reason, period.line)
    offered = [(rung.bitrate_bps, rung.codec) for rung in rungs]
    read: dict[tuple[int, ...], Segments] = {}  # Most rungs share one timeline.
    ladder = {}
    for bitrate_bps, index in choose_rungs(file, offered, options, notes).items():
        levels, sizes = rungs[index].segment_levels, rungs[index].sizes
        key = tuple(map(id, levels + sizes[:1]))
        if key not in read:
            read[key] = read_segments(file, levels, sizes, timing, options, notes)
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
                own_levels = _segment_levels(representation)
                yield _Rung(
                    number(file, representation, "bandwidth"),
                    codec_of(attributes.get("codecs", "")),
                    levels + own_levels,
                    [size for e in (representation, *own_levels) for size in e.all("segmentsize")],
                )
            else:
                notes.append(f"skipped representations of type {excerpt(kind)}")


def _content_kind(attributes: dict[str, str], component: str) -> str:
    stated = attributes.get("contenttype") or component or attributes.get("mimetype")
    if stated:
        return stated.partition("/")[0].lower()
    known_codec = codec_of(attributes.get("codecs", "")) in CODEC_OF_TAG.values()
    return "video" if known_codec or "height" in attributes else "unknown"


def _segment_levels(element: Element) -> list[Element]:
    return (element.all("segmenttemplate") + element.all("segmentlist"))[:1]
