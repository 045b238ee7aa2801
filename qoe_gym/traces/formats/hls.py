"""HLS playlists (RFC 8216). Only the file given and playlists in its own folder are opened."""

import math
import os
import re
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

import m3u8
import numpy as np

from qoe_gym.options.text import TextFile, excerpt, expanded, read_text
from qoe_gym.traces.options import VideoOptions
from qoe_gym.traces.segments import (
    Segments,
    build_video,
    check_count,
    choose_rungs,
    codec_of,
    even_segments,
    listed_segments,
)
from qoe_gym.traces.video import MAX_VIDEO_BYTES, Video

_AUDIO_CODECS = {"mp4a", "ac-3", "ec-3", "ac-4", "opus", "flac", "alac", "mp3", "dtsc", "mhm1"}
# The parser is shown no other tag, so a fault in an advert's or a key's tag does no harm.
_USED_TAG = re.compile(
    r"#EXT(?:INF|-X-(?:STREAM-INF|BYTERANGE|BITRATE|ENDLIST|PLAYLIST-TYPE|I-FRAMES-ONLY))\b"
)


class _Variant(NamedTuple):
    bitrate_bps: float
    average_bps: float | None
    codec: str
    uri: str


def read_playlist(file: TextFile, options: VideoOptions) -> Video:
    notes: list[str] = []
    playlist = _parse(file)
    if playlist["playlists"]:
        ladder = _master_ladder(file, playlist, options, notes)
        return build_video(file, ladder, None, options, "HLS master playlist", notes)
    segments = _segments(file, playlist, options, notes)
    if options.bitrates_bps is not None and len(options.bitrates_bps) == 1:
        bitrate_bps = options.bitrates_bps[0]
    elif options.bitrates_bps is None and not np.isnan(segments.bits).any():
        bitrate_bps = segments.bits.sum() / segments.duration_s
        notes.append("the bitrate is the mean of the segments")
    else:
        raise file.unusable(
            "is the media playlist of one rung; give the master playlist, "
            "or this rung's bitrate as bitrates_bps"
        )
    return build_video(file, {bitrate_bps: segments}, None, options, "HLS media playlist", notes)


def _parse(file: TextFile) -> dict[str, Any]:
    """`m3u8.parse` works on text alone; `m3u8.load` would fetch addresses."""
    check_count(file, file.text.count("#EXTINF"))
    n_above = file.text[: len(file.text) - len(file.text.lstrip())].count("\n")
    last_tag: tuple[str, int | None] = ("", None)
    awaits_address = False

    def skips(line: str, number: int, _: Any, state: dict[str, Any]) -> bool:
        nonlocal last_tag, awaits_address
        if not _USED_TAG.match(line):
            return True
        if line.startswith(("#EXTINF", "#EXT-X-STREAM-INF")):
            awaits_address = state["expect_playlist"] or "duration" in state.get("segment", {})
            if awaits_address:
                raise ValueError
        last_tag = (line, n_above + number)
        if line.startswith("#EXTINF") and not 0 <= float(line[8:].partition(",")[0]) < 1e9:
            raise ValueError
        return False

    try:
        playlist = m3u8.parse(file.text, custom_tags_parser=skips)
    except (ValueError, KeyError, IndexError, OverflowError):
        fault = "has no address after it" if awaits_address else "is not valid"
        raise file.damaged(f"{excerpt(last_tag[0])} {fault}", last_tag[1]) from None
    n_variants = len(re.findall(r"^[ \t]*+#EXT-X-STREAM-INF\b", file.text, re.MULTILINE))
    if n_variants > len(playlist["playlists"]) or any(
        not {"uri", "duration"} <= segment.keys() for segment in playlist["segments"]
    ):
        raise file.damaged("a segment or a variant lacks its address or its #EXTINF")
    return playlist


def _master_ladder(
    file: TextFile, playlist: dict[str, Any], options: VideoOptions, notes: list[str]
) -> dict[float, Segments]:
    variants = _video_variants(file, playlist, notes)
    chosen = choose_rungs(
        file, [(each.bitrate_bps, each.codec) for each in variants], options, notes
    )
    rungs = [variants[index] for index in chosen.values()]
    paths = [_beside(file, rung.uri) for rung in rungs]
    found = {}
    for rung, path in zip(rungs, paths, strict=True):
        if path is not None and paths.count(path) == 1:
            media = read_text(path, MAX_VIDEO_BYTES, options.encoding)
            found[rung] = _segments(media, _parse(media), options, notes)
    if found:
        lengths_s, bits, usual_s = next(iter(found.values()))
        unlisted = Segments(lengths_s, np.full_like(bits, np.nan), usual_s)
        if absent := [excerpt(rung.uri) for rung in rungs if rung not in found]:
            notes.append(f"not beside it, so cut like the others: {', '.join(absent)}")
    elif options.segment_s and options.duration_s:
        unlisted = even_segments(file, options.segment_s, options.duration_s)
    else:
        ladder = ", ".join(f"{rung.bitrate_bps / 1e3:g}" for rung in rungs)
        raise file.unusable(
            f"is an HLS ladder of {ladder} kbit/s, but no media playlist such as "
            f"{excerpt(rungs[0].uri)} is beside it (nothing is ever fetched); "
            "save one there, or set segment_s and duration_s"
        )
    return {rung.bitrate_bps: _sized(found.get(rung, unlisted), rung, notes) for rung in rungs}


def _sized(segments: Segments, rung: _Variant, notes: list[str]) -> Segments:
    """BANDWIDTH is a peak, so the average is the better guess of a size."""
    if not rung.average_bps or not np.isnan(segments.bits).all():
        return segments
    notes.append("the bitrates are BANDWIDTH, and sizes follow from AVERAGE-BANDWIDTH")
    return segments._replace(bits=rung.average_bps * segments.lengths_s)


def _video_variants(file: TextFile, playlist: dict[str, Any], notes: list[str]) -> list[_Variant]:
    by_uri: dict[str, _Variant] = {}
    for entry in playlist["playlists"]:
        stream = entry["stream_info"]
        bitrate_bps, average_bps = stream.get("bandwidth", 0), stream.get("average_bandwidth")
        if not 0 < bitrate_bps < 1e13 or not 0 <= (average_bps or 0) < 1e13:
            raise file.damaged(f"the variant {excerpt(entry['uri'])} needs a positive BANDWIDTH")
        codecs = stream.get("codecs", "").split(",")
        video = [codec for codec in codecs if codec_of(codec) not in _AUDIO_CODECS]
        if not video and "resolution" not in stream:
            notes.append("skipped variants with only audio")
            continue
        variant = _Variant(float(bitrate_bps), average_bps, codec_of(",".join(video)), entry["uri"])
        if variant.uri in by_uri:
            notes.append("skipped variants that pair a video with other audio")
        by_uri[variant.uri] = min(variant, by_uri.get(variant.uri, variant), key=lambda v: v[0])
    if not by_uri:
        raise file.unusable("the playlist has no variant with video")
    return list(by_uri.values())


def _beside(file: TextFile, uri: str) -> Path | None:
    """The local copy of a media playlist: the longest end of its path that the folder has."""
    try:
        parts = PurePosixPath(unquote(urlsplit(uri.replace("\\", "/")).path)).parts[-8:]
    except ValueError:
        return None
    master = expanded(file.name)
    for start in range(len(parts)):
        if any(part == ".." or re.search(r"[/\\:]", part) for part in parts[start:]):
            continue
        for suffix in ("", ".gz"):
            path = master.parent / ("/".join(parts[start:]) + suffix)
            if os.path.isfile(path) and not path.samefile(master):  # noqa: PTH113 (never raises)
                return path
    return None


def _segments(
    file: TextFile, playlist: dict[str, Any], options: VideoOptions, notes: list[str]
) -> Segments:
    if playlist["is_i_frames_only"]:
        raise file.unusable("lists only key frames, for trick play")
    lengths_s, bits, kbps = [], [], math.nan
    for segment in playlist["segments"]:
        kbps = segment.get("bitrate", kbps)  # It holds until the next such tag.
        size = re.fullmatch(r"\s*(\d{1,15})(?:@\d+)?", segment.get("byterange", "0"))
        if size is None or kbps <= 0 or kbps > 1e10:
            raise file.damaged(f"the size of the segment {excerpt(segment['uri'])} is not valid")
        if segment["duration"] > 0:
            lengths_s.append(segment["duration"])
            bits.append(8.0 * int(size[1]) or 1e3 * kbps * segment["duration"])
    if not lengths_s:
        raise file.unusable("the playlist lists no segments")
    segments = listed_segments(np.array(lengths_s), np.array(bits))
    if playlist["is_endlist"] or playlist["playlist_type"] == "vod":
        return segments
    if options.duration_s is None:
        raise file.unusable(
            f"is a live playlist, with no #EXT-X-ENDLIST after its {segments.duration_s:g} s; "
            "give the video's length in seconds as duration_s"
        )
    if options.duration_s <= segments.duration_s + 1e-3:
        return segments
    notes.append("the live playlist is continued with segments of its usual length")
    return even_segments(file, segments.usual_s, options.duration_s)
