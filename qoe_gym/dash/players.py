"""What is fixed about each viewer's player: its ladder, its buffer, its video and its QoE."""

import math
from typing import NamedTuple

import numpy as np

from qoe_gym.dash.config import MAX_CHUNKS, MAX_RUNGS, PAPER_VIDEO_S, StreamingConfig
from qoe_gym.kernels.arrays import Floats, checked_floats
from qoe_gym.mos.streaming import log_quality
from qoe_gym.streaming.player import PLAYER_FIELDS

MAX_CELL_CHUNKS = 2**22

PLAYER = np.dtype(
    [
        *PLAYER_FIELDS,
        ("slot_s", "f8"),
        ("segment_slots", "f8"),
        ("buffer_slots", "f8"),
        ("request_delay_slots", "f8"),
        ("free_startup_slots", "f8"),
        ("startup_weight", "f8"),
        # The observation's units, which are the same for every viewer.
        ("unit_bps", "f8"),
        ("unit_quality", "f8"),
    ],
    align=True,
)


class Players(NamedTuple):
    records: np.ndarray  # PLAYER[user]
    # [chunk, rung]: a chunk's size over bitrate × length. One row of ones at a constant bitrate.
    size_factor: Floats

    @property
    def n_chunks(self) -> int:
        return int(self.records["n_chunks"][0])

    @property
    def video_s(self) -> float:
        return self.n_chunks * float(self.records["segment_s"][0])


def make_players(config: StreamingConfig) -> Players:
    ladders, segment_s, n_chunks, size_factor = _read_video(config)
    if n_chunks > MAX_CHUNKS or n_chunks * config.n_users > MAX_CELL_CHUNKS:
        raise ValueError(
            f"video_s gives {n_chunks:,} chunks for each of {config.n_users} users; the limits are "
            f"{MAX_CHUNKS:,} for a user and {MAX_CELL_CHUNKS:,} in all"
        )
    if np.min(config.buffer_s) < segment_s:
        raise ValueError(f"buffer_s must hold at least one chunk of {segment_s:g} s")
    if config.slot_s > segment_s:
        raise ValueError(f"slot_s must not be longer than a chunk of {segment_s:g} s")

    records = np.zeros(config.n_users, PLAYER)
    alpha = np.broadcast_to(config.quality_alpha, config.n_users)
    beta = np.broadcast_to(config.quality_beta, config.n_users)
    for user, ladder in enumerate(ladders):
        quality = _quality(config, np.array(ladder, float), alpha[user], beta[user])
        records["n_rungs"][user] = len(ladder)
        records["bitrate_bps"][user, : len(ladder)] = ladder
        records["quality"][user, : len(ladder)] = quality
        records["quality_range"][user] = quality[-1] - quality[0]
    stable = config.qoe == "stable"
    for name, value in {
        "buffer_s": config.buffer_s,
        "n_chunks": n_chunks,
        "segment_s": segment_s,
        "slot_s": config.slot_s,
        # Rounded so that 0.3 s is exactly 60 slots of 5 ms.
        "segment_slots": round(segment_s / config.slot_s, 9),
        "buffer_slots": np.round(np.divide(config.buffer_s, config.slot_s), 9),
        "request_delay_slots": config.request_delay_s / config.slot_s,
        "free_startup_slots": config.free_startup_s / config.slot_s if stable else math.inf,
        "variance_weight": config.variance_weight,
        "rebuffering_weight": config.rebuffering_weight,
        "startup_weight": 0.0 if stable else config.startup_weight,
        "unit_bps": np.median([ladder[len(ladder) // 2] for ladder in ladders]),
        "unit_quality": records["quality_range"].max() * max(config.screens) / 4 or 1.0,
    }.items():
        records[name] = value
    return Players(records, size_factor)


def _quality(config: StreamingConfig, bitrate_bps: Floats, alpha: float, beta: float) -> Floats:
    if config.quality_model is None:
        return log_quality(bitrate_bps, alpha, beta)
    given = config.quality_model(bitrate_bps.copy())
    quality = checked_floats("the result of quality_model", given, bitrate_bps.shape, "any")
    if (np.diff(quality) < 0).any():
        raise ValueError("quality_model must not fall as the bitrate rises")
    return quality


def _read_video(config: StreamingConfig) -> tuple[tuple, float, int, Floats]:
    """Each user's ladder, the length and the number of the chunks, and their size factors."""
    constant_bitrate = np.ones((1, MAX_RUNGS))
    if config.video is None:
        n_chunks = _count_chunks(config.video_s or PAPER_VIDEO_S, config.segment_s)
        return config.ladders, config.segment_s, n_chunks, constant_bitrate

    from qoe_gym.traces import load_video

    video = load_video(config.video, **(config.video_options or {}))
    ladder, n_chunks = np.array(video.bitrates_bps, float), video.n_segments
    if len(ladder) > MAX_RUNGS:
        raise ValueError(f"video= has {len(ladder)} bitrates; the limit is {MAX_RUNGS}")
    if config.video_s is not None:
        n_chunks = min(n_chunks, _count_chunks(config.video_s, video.segment_s))
    size_factor = constant_bitrate
    if video.segment_bits is not None:
        size_factor = np.maximum(video.segment_bits[:n_chunks], 1.0) / (ladder * video.segment_s)
    return (ladder,) * config.n_users, video.segment_s, n_chunks, np.ascontiguousarray(size_factor)


def _count_chunks(video_s: float, segment_s: float) -> int:
    return max(1, math.ceil(video_s / segment_s - 1e-9))
