"""Tells a file's format from its content, and hands it to the reader of that format."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from qoe_gym.core.files import InMemory
from qoe_gym.core.text import PathLike, TextFile, read_text
from qoe_gym.traces.formats import mpd, sabre
from qoe_gym.traces.options import TraceOptions, VideoOptions, checked_options
from qoe_gym.traces.trace import MAX_DURATION_S, Trace
from qoe_gym.traces.video import MAX_VIDEO_BYTES, Video

MAX_BYTES = 256 * 2**20

_FIXED_FORMATS = ("Mahimahi", "Sabre", "six-column")
_OPTIONS_OF_OPEN_FORMATS = ("time_unit", "throughput_unit", "stamps", "max_gap_s")
_XML_START = re.compile(r"\s*+<[?!a-zA-Z]")
_JSON_START = re.compile(r"\s*+(?://.*+\s*+)*+(?:\{|\[\s*+(?:[\[{\]\"]|[-\d.]++\s*+[,\]]|\Z))")
_MOVIE_KEY = re.compile(r'"(segment_duration_ms|bitrates_kbps|segment_sizes_bits)"', re.I)


def load(path: PathLike, /, **options: Any) -> Trace:
    """Read a channel log or a throughput trace. The format is found from the content.

    The options name columns and units that the file leaves open; docs/data.md lists them.
    A file that cannot be read raises ValueError.
    """
    reading = checked_options(TraceOptions, options)
    return parse_trace(read_text(path, MAX_BYTES, reading.encoding), reading)


def load_video(path: PathLike | InMemory, /, **options: Any) -> Video:
    """Read an MPEG-DASH manifest or Sabre's movie JSON.

    `segment_s` and `duration_s` supply what a manifest lacks; `period` and `codec` choose
    among several ladders. A file that cannot be read raises ValueError.
    """
    reading = checked_options(VideoOptions, options)
    if isinstance(path, InMemory):
        if not isinstance(path, Video):
            raise ValueError(f"video must be a path or a Video, got {path!r}")
        if options:
            raise ValueError(f"a Video takes no reading options, got {', '.join(options)}")
        return replace(path)  # Checked again, since its arrays may have been changed.
    if isinstance(path, str | os.PathLike) and os.path.isdir(os.path.expanduser(path)):  # noqa: PTH111, PTH112
        from qoe_gym.traces.formats.chunk_sizes import read_chunk_sizes

        return read_chunk_sizes(Path(path).expanduser(), reading)
    file = read_text(path, MAX_VIDEO_BYTES, reading.encoding)
    if _XML_START.match(file.text):
        return mpd.read_manifest(file, reading)
    if _JSON_START.match(file.text):
        return sabre.read_movie(file, reading)
    raise file.unusable("is not a video: expected an MPEG-DASH manifest or Sabre's movie JSON")


def is_video(file: TextFile) -> bool:
    """Whether the file is one for `load_video`, if for anything."""
    text = file.text
    is_json = _JSON_START.match(text)
    return bool(_XML_START.match(text) or (is_json and _MOVIE_KEY.search(text, 0, MAX_VIDEO_BYTES)))


def parse_trace(file: TextFile, options: TraceOptions) -> Trace:
    if is_video(file):
        raise file.unusable(
            "is XML or a video's description, not a trace; a video goes to video= or load_video"
        )
    if _JSON_START.match(file.text):
        trace = sabre.read_network(file)
    else:
        from qoe_gym.traces.formats.tables import read_table  # Only tables need pandas.

        trace = read_table(file, options)
    if trace.quantity == "throughput_bps" and options.chosen_quantity in ("snr", "cqi"):
        raise file.unusable(f"holds throughput ({trace.format}), not {options.chosen_quantity}")
    if not trace.duration_s <= MAX_DURATION_S:
        raise file.damaged(f"lasts {trace.duration_s:g} s; the limit is {MAX_DURATION_S:g} s")
    notes = list(trace.notes)
    ignored = [name for name in _OPTIONS_OF_OPEN_FORMATS if getattr(options, name)]
    if ignored and trace.format.startswith(_FIXED_FORMATS):
        notes.append(f"options that this format does not take, ignored: {', '.join(ignored)}")
    if file.encoding_guessed:
        notes.append(f"not UTF-8: read as {file.encoding} (the option encoding names another)")
    return replace(trace, notes=tuple(notes))
