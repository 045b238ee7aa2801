"""Segment lengths, counts and sizes in an MPEG-DASH manifest (ISO/IEC 23009-1, 5.3.9)."""

import math
import re
from typing import NamedTuple

import numpy as np

from qoe_gym.kernels.arrays import Floats
from qoe_gym.options.text import TextFile, excerpt, warn
from qoe_gym.traces.formats.mpd.xml_document import Element
from qoe_gym.traces.options import VideoOptions
from qoe_gym.traces.segments import Segments, check_count, even_segments, listed_segments
from qoe_gym.traces.units import BITS_PER_UNIT, size_unit

_AMOUNT = r"(\d{1,15}(?:[.,]\d*)?)"
_DURATION = re.compile(
    rf"P(?:0+Y)?(?:0+M)?(?:{_AMOUNT}D)?(?:T(?:{_AMOUNT}H)?(?:{_AMOUNT}M)?(?:{_AMOUNT}S)?)?", re.I
)
_BYTE_RANGE = re.compile(r"(\d{1,15})-(\d{1,15})")
# Manifests round durations, which must not let a sliver of another segment into a period.
_SLIVER = 0.01


class Timing(NamedTuple):
    """The period in which segments play."""

    length_s: float | None
    is_live: bool  # The manifest lists only the segments of the moment.


def number(
    file: TextFile, element: Element, name: str, default: float | None = None, lowest: float = 1e-6
) -> float:
    text = element.attributes.get(name.lower())
    if text is None:
        if default is None:
            raise file.damaged(f"<{element.tag}> has no {name}", element.line)
        return default
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not lowest <= value <= 1e20:
        wanted = "a positive number" if lowest > 0 else f"a number from {lowest:g}"
        raise file.damaged(f"{name} must be {wanted}, got {excerpt(text)}", element.line)
    return value


def seconds(file: TextFile, element: Element, name: str) -> float | None:
    """An attribute that holds an ISO 8601 duration."""
    text = element.attributes.get(name.lower())
    if text is None:
        return None
    match = _DURATION.fullmatch(text)
    if not match:
        reason = f"{name} must be a duration such as PT3M20.5S, got {excerpt(text)}"
        raise file.damaged(reason, element.line)
    amounts = (float(amount.replace(",", ".")) for amount in match.groups("0"))
    return sum(amount * unit for amount, unit in zip(amounts, (86400, 3600, 60, 1), strict=True))


def read_segments(
    file: TextFile,
    levels: list[Element],
    sizes: list[Element],
    period: Timing,
    options: VideoOptions,
    notes: list[str],
) -> Segments:
    """The segments of one representation that play in its period.

    `levels` are the SegmentTemplate or SegmentList elements that apply, outermost first, and
    `sizes` its SegmentSize elements.
    """
    attributes = {name: text for level in levels for name, text in level.attributes.items()}
    merged = Element("segmenttemplate", attributes, levels[-1].line if levels else 0)
    timescale = number(file, merged, "timescale", 1.0)
    timelines = [timeline for level in levels for timeline in level.all("segmenttimeline")]
    urls = next(filter(None, (level.all("segmenturl") for level in reversed(levels))), [])
    bits = _stated_sizes(file, sizes, options) or [_range_bits(file, url) for url in urls]
    n_listed = len(urls) or len(bits) or math.inf
    if "endnumber" in attributes:
        first = number(file, merged, "startNumber", 1.0, lowest=0)
        n_listed = min(n_listed, number(file, merged, "endNumber", lowest=first) - first + 1)

    if timelines and timelines[-1].all("s"):
        runs = _read_timeline(file, timelines[-1].all("s"), timescale)
        start_s = number(file, merged, "presentationTimeOffset", 0.0, lowest=0) / timescale
    else:
        length_s = (
            number(file, merged, "duration") / timescale if "duration" in attributes else None
        )
        length_s = length_s or options.segment_s
        if length_s is None:
            raise file.unusable(
                "gives no segment length (with SegmentBase, only the media files hold it); "
                "give it in seconds as segment_s"
            )
        runs, start_s = [_Run(0.0, length_s, math.inf)], 0.0

    if period.length_s is None and (
        period.is_live or min(runs[-1].n_segments, n_listed) == math.inf
    ):
        if options.duration_s is None:
            kind = "is a live manifest, with no duration" if period.is_live else "gives no duration"
            raise file.unusable(f"{kind}; give the video's length in seconds as duration_s")
        return _for_duration(file, runs, bits, options.duration_s)
    positions, lengths_s = _within(file, runs, n_listed, start_s, period.length_s)
    if not len(positions):
        doubt = "a timeline lies outside its period, and was moved to the period's start"
        warn(file.name, doubt, notes)
        positions, lengths_s = _within(file, runs, n_listed, runs[0].start_s, period.length_s)
    if (
        positions[0] > 0
        or positions[-1] + 1 < min(sum(run.n_segments for run in runs), n_listed) < math.inf
    ):
        notes.append("skipped segments that lie outside their period")
    known = np.append(bits, np.nan)[np.minimum(positions, len(bits)).astype(np.int64)]
    segments = listed_segments(lengths_s, known)
    return segments._replace(usual_s=runs[0].length_s) if len(runs) == 1 else segments


class _Run(NamedTuple):
    start_s: float
    length_s: float
    n_segments: float  # infinite if it goes on to the end of the period


def _read_timeline(file: TextFile, entries: list[Element], timescale: float) -> list[_Run]:
    runs = []
    now = 0.0
    for entry, following in zip(entries, [*entries[1:], None], strict=True):
        now = number(file, entry, "t", now, lowest=0)
        length = number(file, entry, "d")
        count: float = int(number(file, entry, "r", 0.0, lowest=-1)) + 1
        if following and (count == 0 or "t" in following.attributes):
            # r="-1" repeats up to the next entry, and no other run may pass that either.
            until = number(file, following, "t", lowest=0)
            room = max(math.ceil((until - now) / length - _SLIVER), 1)
            count = min(count or room, room) if until > now else count or 1
        runs.append(_Run(now / timescale, length / timescale, count or math.inf))
        now += count * length
    return runs


def _within(
    file: TextFile, runs: list[_Run], n_listed: float, start_s: float, period_s: float | None
) -> tuple[Floats, Floats]:
    """The positions of the segments that play in the period, and for how long each does."""
    end_s = period_s or math.inf
    positions, lengths_s = [np.zeros(0)], [np.zeros(0)]
    n_before, n_kept = 0.0, 0
    for run in runs:
        offset_s, sliver = run.start_s - start_s, min(_SLIVER, 0.1 * end_s / run.length_s)
        first = max(math.floor(-offset_s / run.length_s + sliver), 0)
        stop = min(run.n_segments, n_listed - n_before, (end_s - offset_s) / run.length_s - sliver)
        if stop > first:
            n_kept += math.ceil(stop) - first
            check_count(file, n_kept)
            steps = float(first) + np.arange(math.ceil(stop) - first)
            starts_s = offset_s + steps * run.length_s
            inside_s = np.minimum(starts_s + run.length_s, end_s) - starts_s.clip(0)
            is_cut = (inside_s > 0) & (inside_s < (1 - sliver) * run.length_s)
            positions.append(n_before + steps)
            lengths_s.append(np.where(is_cut, inside_s, run.length_s))
        n_before += run.n_segments
    return np.concatenate(positions), np.concatenate(lengths_s)


def _for_duration(
    file: TextFile, runs: list[_Run], bits: list[float], duration_s: float
) -> Segments:
    """A stream with no end goes on in segments like those that it lists."""
    usual_s = max(runs, key=lambda run: run.length_s * run.n_segments).length_s
    segments = even_segments(file, usual_s, duration_s)
    n_segments = len(segments.lengths_s)
    return (
        segments._replace(bits=np.array(bits[:n_segments])) if len(bits) >= n_segments else segments
    )


def _range_bits(file: TextFile, url: Element) -> float:
    text = url.attributes.get("mediarange")
    if text is None or re.fullmatch(r"\d+-", text):  # To the end of a media file that is not read.
        return math.nan
    match = _BYTE_RANGE.fullmatch(text)
    if not match or int(match[2]) < int(match[1]):
        raise file.damaged(f"mediaRange must be first-last, got {excerpt(text)}", url.line)
    return 8.0 * (int(match[2]) - int(match[1]) + 1)


def _stated_sizes(file: TextFile, sizes: list[Element], options: VideoOptions) -> list[float]:
    """SegmentSize is not in the standard; research data sets and players add it."""
    bits = []
    for element in sizes:
        if re.search(
            r"(?<![a-z])init(?:iali[sz]ation)?(?![a-z])", element.attributes.get("id", "").lower()
        ):
            continue
        scale = element.attributes.get("scale", "")
        unit = options.size_unit or size_unit(scale)
        if unit is None:
            raise file.unusable(
                f"the scale of SegmentSize, {excerpt(scale)}, is no unit of size; "
                f"set size_unit to one of {', '.join(BITS_PER_UNIT)}",
                element.line,
            )
        bits.append(number(file, element, "size") * BITS_PER_UNIT[unit])
    return bits
