"""The network and movie files of the Sabre simulator (Spiteri, Sitaraman and Sparacio)."""

import math
import re
from typing import Any

import numpy as np

from qoe_gym.options.text import TextFile, UnusableFileError, excerpt
from qoe_gym.traces.json_document import line_of, parse_json
from qoe_gym.traces.options import VideoOptions
from qoe_gym.traces.trace import Series, Trace
from qoe_gym.traces.video import Video, cut_video

_NETWORK_KEYS = ("duration_ms", "bandwidth_kbps")
_MOVIE_KEYS = ("segment_duration_ms", "bitrates_kbps", "segment_sizes_bits")
_LARGEST = 1e12


def read_network(file: TextFile) -> Trace:
    expected = "expected Sabre's list of periods with duration_ms and bandwidth_kbps"
    try:
        periods = parse_json(file)
    except ValueError as error:
        if re.search("|".join(_NETWORK_KEYS), file.text[:10_000], re.IGNORECASE):
            raise
        raise UnusableFileError(f"{error}; {expected}") from None
    if not isinstance(periods, list) or not any(
        isinstance(period, dict) and set(_NETWORK_KEYS) & set(map(str.lower, period))
        for period in periods[:100]
    ):
        raise file.unusable(f"is JSON but no trace: {expected}")
    duration_ms, kbps = (
        np.array([_member(file, period, key, index) for index, period in enumerate(periods)])
        for key in _NETWORK_KEYS
    )
    lasts = duration_ms > 0
    if not lasts.any():
        raise file.unusable("every period has duration_ms 0")
    notes = ["latency_ms is not used"]
    if not lasts.all():
        notes.append(f"periods of no length, skipped: {(~lasts).sum():,}")
    return Trace(
        series=(Series(np.cumsum(duration_ms[lasts]) / 1e3, kbps[lasts] * 1e3),),
        quantity="throughput_bps",
        format="Sabre network JSON",
        units="durations in ms, throughput in kbit/s",
        notes=tuple(notes),
    )


def read_movie(file: TextFile, options: VideoOptions) -> Video:
    movie = parse_json(file)
    position = {key.lower(): i for i, key in enumerate(movie)} if isinstance(movie, dict) else {}
    if missing := [key for key in _MOVIE_KEYS[1:] if key not in position]:
        raise file.unusable(f"is not a video: Sabre's movie JSON needs {' and '.join(missing)}")
    movie = {key.lower(): value for key, value in movie.items()}
    segment_s = options.segment_s
    if "segment_duration_ms" in movie:
        key = "segment_duration_ms"
        segment_s = _number(file, movie[key], key, True, position[key]) / 1e3
        if options.segment_s and not math.isclose(options.segment_s, segment_s):
            raise file.damaged(f"its segments last {segment_s:g} s; leave out segment_s")
    if segment_s is None:
        raise file.unusable("has no segment_duration_ms; give the segment length as segment_s")

    kbps = _numbers(file, movie["bitrates_kbps"], "bitrates_kbps", position["bitrates_kbps"])
    key = "segment_sizes_bits"
    if not isinstance(movie[key], list) or not movie[key]:
        raise file.damaged(f"{key} must list the segments", line_of(file, position[key]))
    sizes = [_numbers(file, row, key, position[key], i) for i, row in enumerate(movie[key])]
    for index, row in enumerate(sizes):
        if len(row) != len(kbps):
            reason = f"segment {index + 1} has {len(row)} sizes for {len(kbps)} bitrates"
            raise file.damaged(reason, line_of(file, position[key], index))
    order = np.argsort(kbps)
    return cut_video(
        options.duration_s, len(sizes), segment_s, bitrates_bps=np.array(kbps)[order] * 1e3,
        segment_bits=np.array(sizes)[:, order], format="Sabre movie JSON",
    )  # fmt: skip


def _member(file: TextFile, period: Any, key: str, index: int) -> float:
    if isinstance(period, dict):
        if key in period:
            return _number(file, period[key], key, False, index)
        for name, value in period.items():
            if name.lower() == key:
                return _number(file, value, key, False, index)
    raise file.damaged(f"period {index + 1} has no {key}", line_of(file, index))


def _numbers(file: TextFile, values: Any, name: str, *positions: int) -> list[float]:
    if not isinstance(values, list):
        reason = f"{name} needs a list of numbers, got {excerpt(values)}"
        raise file.damaged(reason, line_of(file, *positions))
    return [_number(file, value, name, True, *positions, i) for i, value in enumerate(values)]


def _number(file: TextFile, value: Any, name: str, positive: bool, *positions: int) -> float:
    if isinstance(value, float) and 0 <= value <= _LARGEST and (value > 0 or not positive):
        return value
    lowest = "above 0" if positive else "from 0"
    reason = f"{name} must be a number {lowest} up to {_LARGEST:g}, got {excerpt(value)}"
    raise file.damaged(reason, line_of(file, *positions))
