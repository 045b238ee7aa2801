"""What is fixed about the viewer: its video, its player and the prices of its QoE."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from qoe_gym.abr.config import MAX_CHUNKS, ABRConfig
from qoe_gym.kernels.arrays import Floats
from qoe_gym.mos.streaming import log_quality
from qoe_gym.streaming.player import MAX_RUNGS, PLAYER_FIELDS

# Xiao, Mao and Tugnait's QoE, with the constants of the DASH environments.
_PAPER_ALPHA, _PAPER_BETA = 4.0, 31.0
_PAPER_VARIANCE, _PAPER_REBUFFERING, _PAPER_STARTUP = 0.2, 300.0, 20.0
_VMAF_SLOPE, _VMAF_OFFSET, _VMAF_RISE, _VMAF_FALL = 0.8469, -2.6616, 0.2980, 1.0610
_STALL_WEIGHTS = {"linear": 4.3, "logarithmic": 2.66, "vmaf": 28.7959}

# The shared fields hold the DASH paper's QoE, which its clients pursue whatever `qoe=` is.
PLAYER = np.dtype(
    [
        *PLAYER_FIELDS,
        ("unit_bps", "f8"),  # the middle bitrate
        ("round_trip_s", "f8"),
        ("payload_share", "f8"),
        ("sleep_step_s", "f8"),
        ("noise", "f8"),
        ("n_unscored", "i8"),
        ("first_rung", "i8"),
        ("stall_price", "f8"),
        ("startup_price", "f8"),
        ("rise_price", "f8"),
        ("fall_price", "f8"),
        ("variance_price", "f8"),
    ],
    align=True,
)


class Player(NamedTuple):
    records: np.ndarray  # one PLAYER
    size_factor: Floats  # [chunk, rung]: a chunk's size over bitrate × length
    quality: Floats  # [chunk, rung], in units of the chosen QoE

    @property
    def n_chunks(self) -> int:
        return len(self.quality)

    @property
    def n_rungs(self) -> int:
        return self.quality.shape[1]

    @property
    def n_steps(self) -> int:
        return self.n_chunks - int(self.records["n_unscored"][0])

    @property
    def bitrates_bps(self) -> Floats:
        return self.records["bitrate_bps"][0, : self.n_rungs]

    @property
    def segment_s(self) -> float:
        return float(self.records["segment_s"][0])

    @property
    def chunk_bits(self) -> Floats:
        return self.bitrates_bps * self.segment_s * self.size_factor


class _Video(NamedTuple):
    bitrates_bps: Floats
    segment_s: float
    size_factor: Floats
    vmaf: Floats | None


def make_player(config: ABRConfig) -> Player:
    video = _synthetic_video(config) if config.video is None else _read_video(config)
    ladder, segment_s = video.bitrates_bps, video.segment_s
    n_chunks, n_rungs = video.size_factor.shape
    n_unscored = 0 if config.score_first_chunk else 1
    if n_chunks <= n_unscored:
        raise ValueError("n_chunks must be at least 2, since the first chunk is not scored")
    if config.buffer_s < segment_s:
        raise ValueError(f"buffer_s must hold at least one chunk of {segment_s:g} s")
    if config.first_rung >= n_rungs and not config.is_default("first_rung"):
        raise ValueError(f"first_rung must be from 0 to {n_rungs - 1}, got {config.first_rung}")

    stall_price = config.stall_weight
    if stall_price is None:
        stall_price = _STALL_WEIGHTS.get(config.qoe, _PAPER_REBUFFERING / segment_s)
    rise, fall, variance = config.switch_weight * np.array(_switch_prices(config.qoe))
    paper_quality = log_quality(ladder, _PAPER_ALPHA, _PAPER_BETA)
    records = np.zeros(1, PLAYER)
    records["bitrate_bps"][0, :n_rungs] = ladder
    records["quality"][0, :n_rungs] = paper_quality
    for name, value in {
        "n_rungs": n_rungs,
        "quality_range": np.ptp(paper_quality),
        "buffer_s": config.buffer_s,
        "n_chunks": n_chunks,
        "segment_s": segment_s,
        "variance_weight": _PAPER_VARIANCE,
        "rebuffering_weight": _PAPER_REBUFFERING,
        "unit_bps": ladder[n_rungs // 2],
        "round_trip_s": config.round_trip_s,
        "payload_share": config.payload_share,
        "sleep_step_s": config.sleep_step_s,
        "noise": config.noise,
        "n_unscored": n_unscored,
        "first_rung": min(config.first_rung, n_rungs - 1),
        "stall_price": stall_price,
        # Eq. 5 charges the start-up to the session, not to one of its chunks.
        "startup_price": _PAPER_STARTUP * n_chunks if config.qoe == "dash" else stall_price,
        "rise_price": rise,
        "fall_price": fall,
        "variance_price": variance,
    }.items():
        records[name] = value
    quality = np.broadcast_to(_quality(config.qoe, video), video.size_factor.shape)
    return Player(records, np.array(video.size_factor, order="C"), np.array(quality, order="C"))


def _switch_prices(qoe: str) -> tuple[float, float, float]:
    """For a unit of quality gained, a unit lost, and a unit of squared deviation."""
    if qoe == "vmaf":
        return -_VMAF_RISE / _VMAF_SLOPE, _VMAF_FALL / _VMAF_SLOPE, 0.0
    return (0.0, 0.0, _PAPER_VARIANCE) if qoe == "dash" else (1.0, 1.0, 0.0)


def _quality(qoe: str, video: _Video) -> Floats:
    ladder = video.bitrates_bps
    if qoe == "linear":
        return ladder / 1e6
    if qoe == "logarithmic":
        return np.log(ladder / ladder[0])
    if qoe == "dash":
        return log_quality(ladder, _PAPER_ALPHA, _PAPER_BETA)
    if video.vmaf is None:
        raise ValueError("qoe='vmaf' needs each chunk's VMAF, and video= has none")
    return _VMAF_SLOPE * video.vmaf + _VMAF_OFFSET


def _synthetic_video(config: ABRConfig) -> _Video:
    """A busy scene makes a chunk larger and lowers its VMAF, at every bitrate."""
    assert config.n_chunks is not None
    ladder = np.array(config.bitrates_bps)
    draws = np.random.default_rng(config.video_seed).normal(size=(config.n_chunks, 1 + MAX_RUNGS))
    scene, own = draws[:, :1], draws[:, 1 : 1 + len(ladder)]
    spread = config.size_spread
    size_factor = np.exp(spread * (0.96 * scene + 0.28 * own) - spread**2 / 2)
    vmaf = -100.0 * np.expm1(-((ladder / 750e3) ** 0.8) * np.exp(-spread * scene))
    return _Video(ladder, config.segment_s, size_factor, vmaf)


def _read_video(config: ABRConfig) -> _Video:
    from qoe_gym.traces import load_video

    assert config.video is not None
    options = dict(config.video_options or {})
    is_folder = isinstance(config.video, str) and Path(config.video).expanduser().is_dir()
    for name in ("bitrates_bps", "segment_s"):
        if is_folder and name not in options:  # Files of sizes state neither.
            options[name] = getattr(config, name)
        elif not config.is_default(name):
            raise ValueError(f"leave out {name}: it comes from video= or from video_options=")
    video = load_video(config.video, **options)
    ladder, n_chunks = video.bitrates_bps, min(config.n_chunks or MAX_CHUNKS, video.n_segments)
    if len(ladder) > MAX_RUNGS:
        raise ValueError(f"video= has {len(ladder)} bitrates; the limit is {MAX_RUNGS}")
    if n_chunks < (config.n_chunks or 0) and not config.is_default("n_chunks"):
        raise ValueError(f"n_chunks is {config.n_chunks}, but video= has {video.n_segments}")
    size_factor = np.ones((n_chunks, len(ladder)))
    if video.segment_bits is not None:
        size_factor = video.segment_bits[:n_chunks] / (ladder * video.segment_s)
    vmaf = None if video.vmaf is None else video.vmaf[:n_chunks]
    return _Video(ladder, video.segment_s, size_factor, vmaf)
