"""Segment lengths, counts and sizes in an MPEG-DASH manifest (ISO/IEC 23009-1, 5.3.9)."""

import math
import re
from collections import Counter
from typing import NamedTuple

from qoe_gym.core.text import TextFile, excerpt
from qoe_gym.traces.formats.xml_document import Element
from qoe_gym.traces.video import count_segments

_AMOUNT = r"(\d{1,15}(?:[.,]\d*)?)"
_DURATION = re.compile(
    rf"P(?:0+Y)?(?:0+M)?(?:{_AMOUNT}D)?(?:T(?:{_AMOUNT}H)?(?:{_AMOUNT}M)?(?:{_AMOUNT}S)?)?", re.I
)
_BYTE_RANGE = re.compile(r"(\d{1,15})-(\d{1,15})")


class Segments(NamedTuple):
    """What a manifest says of one representation. Anything may be missing."""

    length_s: float | None = None
    n_listed: int | None = None
    bits: list[float] | None = None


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


def read_segments(file: TextFile, levels: list[Element], period_s: float | None) -> Segments:
    """`levels` are the SegmentTemplate or SegmentList elements that apply, outermost first."""
    if not levels:
        return Segments()
    attributes = {name: text for level in levels for name, text in level.attributes.items()}
    merged = Element(levels[-1].tag, attributes, levels[-1].line)
    timescale = number(file, merged, "timescale", 1.0)
    timelines = [timeline for level in levels for timeline in level.all("segmenttimeline")]
    urls = next(filter(None, (level.all("segmenturl") for level in reversed(levels))), [])
    length_s, count = None, None
    if timelines and timelines[-1].all("s"):
        offset = number(file, merged, "presentationTimeOffset", 0.0, lowest=0)
        end = None if period_s is None else offset + period_s * timescale
        length_s, count = _read_timeline(file, timelines[-1].all("s"), timescale, end)
    elif "duration" in attributes:
        length_s = number(file, merged, "duration") / timescale
    return Segments(length_s, len(urls) or count, _sizes_in_bits(file, urls))


def _read_timeline(
    file: TextFile, entries: list[Element], timescale: float, end: float | None
) -> tuple[float, int | None]:
    """The length that fills most of the timeline, and the number of segments if it ends."""
    counts: Counter[float] = Counter()
    now = 0.0
    for entry, following in zip(entries, [*entries[1:], None], strict=True):
        now = number(file, entry, "t", now, lowest=0)
        length = number(file, entry, "d")
        count = int(number(file, entry, "r", 0.0, lowest=-1)) + 1
        if count == 0:  # r="-1" repeats up to the next entry, or to the end of the period.
            until = number(file, following, "t", lowest=0) if following else end
            if until is None:
                return length / timescale, None
            count = count_segments(length / timescale, (until - now) / timescale, None)
        counts[length] += count
        now += count * length
    return max(counts, key=lambda length: length * counts[length]) / timescale, counts.total()


def _sizes_in_bits(file: TextFile, urls: list[Element]) -> list[float] | None:
    if not urls or not all("mediarange" in url.attributes for url in urls):
        return None
    sizes = []
    for url in urls:
        text = url.attributes["mediarange"]
        if re.fullmatch(r"\d+-", text):  # Runs to the end of a media file that is not read.
            return None
        match = _BYTE_RANGE.fullmatch(text)
        if not match or int(match[2]) < int(match[1]):
            raise file.damaged(f"mediaRange must be first-last, got {excerpt(text)}", url.line)
        sizes.append(8.0 * (int(match[2]) - int(match[1]) + 1))
    return sizes
