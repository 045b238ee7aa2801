"""Tells a file's format from its content, and hands it to the reader of that format.

Readers are imported on first use, since only some files need pandas, XML or m3u8.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from typing import Any

from qoe_gym.options.files import InMemory
from qoe_gym.options.text import PathLike, TextFile, UnusableFileError, expanded, is_folder
from qoe_gym.traces.opening import open_file
from qoe_gym.traces.options import TraceOptions, VideoOptions, checked_options
from qoe_gym.traces.trace import Trace
from qoe_gym.traces.video import MAX_VIDEO_BYTES, Video

MAX_BYTES = 256 * 2**20

# The first that matches reads the table.
_TABLE_FORMATS = ("matrix", "mahimahi", "pensieve", "six_columns", "ns3", "gnettrack", "puffer")
_FIXED_FORMATS = ("Mahimahi", "Sabre", "six-column", "iperf3", "ns-3 RLC")
_OPTIONS_OF_OPEN_FORMATS = ("time_unit", "throughput_unit", "stamps", "max_gap_s", "step_s")
_XML_START = re.compile(r"\s*+<[?!a-zA-Z]")
_HLS_START = re.compile(r"\s*+#EXT(?:M3U|INF|-X-)")
_JSON_START = re.compile(r"\s*+(?://.*+\s*+)*+(?:\{|\[\s*+(?:[\[{\]\"]|[-\d.]++\s*+[,\]]|\Z))")
_MOVIE_KEY = re.compile(r'"(segment_duration_ms|bitrates_kbps|segment_sizes_bits)"', re.I)


def load(path: PathLike, /, **options: Any) -> Trace:
    """Read a channel log or a throughput trace. The format is found from the content.

    The options name columns and units that the file leaves open; docs/data.md lists them.
    A file that cannot be read raises ValueError.
    """
    reading = checked_options(TraceOptions, options)
    return parse_trace(open_file(path, MAX_BYTES, reading.encoding), reading)


def load_video(path: PathLike | InMemory, /, **options: Any) -> Video:
    """Read an MPEG-DASH manifest, an HLS playlist, Sabre's movie JSON or chunk sizes.

    `segment_s`, `duration_s` and `bitrates_bps` supply what a file lacks; `period` and `codec`
    choose among several ladders. A file that cannot be read raises ValueError.
    """
    reading = checked_options(VideoOptions, options)
    if isinstance(path, InMemory):
        if not isinstance(path, Video):
            raise ValueError(f"video must be a path or a Video, got {path!r}")
        if options:
            raise ValueError(f"a Video takes no reading options, got {', '.join(options)}")
        return replace(path)  # Checked again, since its arrays may have been changed.
    if is_folder(path):
        from qoe_gym.traces.formats import chunk_sizes

        with _errors_naming(str(expanded(path))):
            return chunk_sizes.read_folder(expanded(path), reading)
    file = open_file(path, MAX_VIDEO_BYTES, reading.encoding)
    with _errors_naming(file.name):
        video = _parse_video(file, reading)
    if reading.bitrates_bps and not video.format.startswith(("chunk", "HLS media")):
        raise file.damaged("has bitrates of its own; leave out bitrates_bps")
    return video


def _parse_video(file: TextFile, options: VideoOptions) -> Video:
    from qoe_gym.traces.formats import hls, mpd, sabre

    if _XML_START.match(file.text):
        return mpd.read_manifest(file, options)
    if _HLS_START.match(file.text):
        return hls.read_playlist(file, options)
    if _JSON_START.match(file.text):
        return sabre.read_movie(file, options)
    if options.bitrates_bps:
        from qoe_gym.traces.formats import chunk_sizes

        return chunk_sizes.read_size_table(file, options)
    raise file.unusable(
        "is not a video: expected an MPEG-DASH manifest, an HLS playlist or Sabre's movie JSON; "
        "a table of chunk sizes needs bitrates_bps and segment_s"
    )


def is_video(file: TextFile) -> bool:
    """Whether the file is one for `load_video`, if for anything."""
    text = file.text
    is_movie = _JSON_START.match(text) and _MOVIE_KEY.search(text, 0, MAX_VIDEO_BYTES)
    return bool(_XML_START.match(text) or _HLS_START.match(text) or is_movie)


def parse_trace(file: TextFile, options: TraceOptions) -> Trace:
    if is_video(file):
        raise file.unusable(
            "is XML or a video's description, not a trace; a video goes to video= or load_video"
        )
    with _errors_naming(file.name):
        trace = _parse_format(file, options)
    if trace.quantity == "throughput_bps" and options.chosen_quantity in ("snr", "cqi"):
        raise file.unusable(f"holds throughput ({trace.format}), not {options.chosen_quantity}")
    notes = list(trace.notes)
    ignored = [name for name in _OPTIONS_OF_OPEN_FORMATS if getattr(options, name)]
    if ignored and trace.format.startswith(_FIXED_FORMATS):
        notes.append(f"options that this format does not take, ignored: {', '.join(ignored)}")
    if file.encoding_guessed:
        notes.append(f"not UTF-8: read as {file.encoding} (the option encoding names another)")
    return trace if len(notes) == len(trace.notes) else replace(trace, notes=tuple(notes))


def _parse_format(file: TextFile, options: TraceOptions) -> Trace:
    from qoe_gym.traces.formats import iperf3, sabre

    if iperf3.matches(file):
        return iperf3.read_iperf3(file)
    if _JSON_START.match(file.text):
        return sabre.read_network(file)
    from qoe_gym.traces.table.header import Header
    from qoe_gym.traces.table.log import read_log

    header = Header(file, options)
    for name in _TABLE_FORMATS:
        known = import_module(f"qoe_gym.traces.formats.{name}")
        if known.matches(header):
            return known.read(header)
    return read_log(header)


@contextmanager
def _errors_naming(name: str) -> Iterator[None]:
    """The checks of `Trace` and `Video` know no file."""
    try:
        yield
    except ValueError as error:
        if isinstance(error, UnusableFileError) or str(error).startswith(name):
            raise
        raise ValueError(f"{name}: {error}") from None
