"""A video as a streaming client sees it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from qoe_gym.kernels.arrays import Floats, checked_floats, checked_ints, checked_number
from qoe_gym.options.files import InMemory, digest_of

MAX_BITRATES = 100
MAX_SEGMENTS = 100_000
MAX_VIDEO_BYTES = 16 * 2**20


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Video(InMemory):
    """A bitrate ladder and its segments.

    `segment_bits[n_segments, n_bitrates]` holds the real sizes, which need not rise with the
    bitrate. Where it is None, a segment has `bitrate * segment_s` bits. `vmaf`, if known, is
    each segment's quality from 0 to 100, in the same shape.
    """

    bitrates_bps: Floats
    segment_s: float
    n_segments: int = 0  # by default, the rows of segment_bits
    segment_bits: Floats | None = None
    vmaf: Floats | None = None
    format: str = "arrays"
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        bitrates = checked_floats("bitrates_bps", self.bitrates_bps, ("bitrates",), "positive")
        if not 1 <= len(bitrates) <= MAX_BITRATES:
            raise ValueError(f"a video needs 1 to {MAX_BITRATES} bitrates, got {len(bitrates):,}")
        if (np.diff(bitrates) <= 0).any():
            raise ValueError("bitrates_bps must ascend, with no bitrate given twice")
        n_segments = self.n_segments
        if n_segments == 0 and self.segment_bits is not None:
            shape = ("segments", len(bitrates))
            n_segments = len(checked_floats("segment_bits", self.segment_bits, shape, "positive"))
        n_segments = int(checked_ints("n_segments", n_segments, (), 1, MAX_SEGMENTS))
        object.__setattr__(self, "bitrates_bps", bitrates)
        object.__setattr__(self, "n_segments", n_segments)
        object.__setattr__(self, "segment_s", checked_number("segment_s", self.segment_s))
        known_shape = (n_segments, len(bitrates))
        if self.segment_bits is not None:
            sizes = checked_floats("segment_bits", self.segment_bits, known_shape, "positive")
            object.__setattr__(self, "segment_bits", sizes)
        if self.vmaf is not None:
            vmaf = checked_floats("vmaf", self.vmaf, known_shape)
            if vmaf.max() > 100:
                raise ValueError(f"vmaf must be at most 100, but holds {vmaf.max():g}")
            object.__setattr__(self, "vmaf", vmaf)

    @property
    def duration_s(self) -> float:
        """The playing time of all segments."""
        return self.n_segments * self.segment_s

    def __repr__(self) -> str:
        tables = [np.zeros(0) if each is None else each for each in (self.segment_bits, self.vmaf)]
        digest = digest_of("video", self.bitrates_bps, self.segment_s, self.n_segments, *tables)
        return (
            f"<Video: {len(self.bitrates_bps)} bitrates, {self.n_segments} segments of "
            f"{self.segment_s:g} s, SHA-256 {digest.hex()[:16]}>"
        )


def count_segments(segment_s: float, duration_s: float) -> int:
    # Manifests round durations to milliseconds, which must not add a segment.
    return max(math.ceil((duration_s - 1e-3) / segment_s), 1)


def cut_video(duration_s: float | None, n_listed: int, segment_s: float, **fields: Any) -> Video:
    """The first `duration_s`, or else all, of the `n_listed` segments that a file describes."""
    n_segments = n_listed if duration_s is None else count_segments(segment_s, duration_s)
    if n_segments > n_listed:
        raise ValueError(
            f"duration_s={duration_s:g} is longer than the video's {n_listed * segment_s:g} s"
        )
    for table in ("segment_bits", "vmaf"):
        if fields.get(table) is not None:
            fields[table] = fields[table][:n_segments]
    return Video(segment_s=segment_s, n_segments=n_segments, **fields)
