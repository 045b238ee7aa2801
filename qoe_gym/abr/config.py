"""The options of `ABR-v0`. Defaults are Pensieve's conventions unless marked as ours."""

import os
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from qoe_gym.options.config import TracedConfig, unused_if
from qoe_gym.options.files import InMemory
from qoe_gym.streaming.player import MAX_RUNGS

MAX_CHUNKS = 100_000
PENSIEVE_CHUNKS = 48
_TRAINING_NOISE = 0.1

_Seconds = Annotated[float, Field(ge=0.05, le=3600)]
_Factor = Annotated[float, Field(ge=1e-3, le=1e3)]


class ABRConfig(TracedConfig):
    """One viewer, its link, its video and its QoE."""

    n_users: Annotated[int, Field(ge=1, le=1)] = Field(1, description="There is one viewer.")
    action_mode: Literal["compact"] = Field("compact", description="The action is a rung.")

    traces: tuple[str | InMemory, ...] | None = Field(
        None, min_length=1, description="Files or folders of throughput. None: synthetic traces."
    )
    trace_order: Literal["random", "listed"] = Field(
        "random",
        description="'random' draws a trace and a row to start from. With 'listed', seed s plays "
        "trace s modulo their number from its start, and a reset without a seed plays "
        "the next. Files are sorted by name.",
    )
    download_noise: float | None = Field(
        None,
        ge=0,
        lt=1,
        description="A download's time is multiplied by U(1 − this, 1 + this), which does not "
        "advance the trace. None: 0.1, or 0 with trace_order='listed'.",
    )
    synthetic_share: float = Field(
        0.0,
        ge=0,
        le=1,
        description="For training: with `traces`, the share of synthetic episodes (ours).",
    )
    throughput_scale: _Factor | tuple[_Factor, _Factor] = Field(
        1.0,
        description="For training: a factor on the rates, or the limits of a log-uniform one "
        "(ours).",
    )

    video: str | InMemory | None = Field(
        None, description="A folder or manifest that sets the ladder and the chunks' sizes."
    )
    video_options: dict[str, Any] | None = Field(
        None, description="Options of `qoe_gym.traces.load_video`."
    )
    bitrates_bps: tuple[Annotated[float, Field(ge=1, le=1e11)], ...] = Field(
        (300e3, 750e3, 1200e3, 1850e3, 2850e3, 4300e3),
        max_length=MAX_RUNGS,
        description="The ascending ladder of the synthetic video, or of a folder of sizes; at "
        "most 24 rungs.",
    )
    segment_s: _Seconds = Field(4.0, description="Playing time of a chunk, likewise.")
    size_spread: float = Field(
        0.1,
        ge=0,
        le=1,
        description="Standard deviation of ln(size) over the synthetic video's chunks (ours).",
    )
    video_seed: int = Field(0, ge=0, lt=2**63, description="Picks the synthetic video (ours).")
    n_chunks: int | None = Field(
        PENSIEVE_CHUNKS,
        ge=1,
        le=MAX_CHUNKS,
        description="An episode is this many of the video's first chunks, or all of a shorter "
        "one. None: all of `video`.",
    )

    round_trip_s: float = Field(
        0.08,
        ge=0,
        le=60,
        description="Added to each download's time. It drains the buffer, and does not advance "
        "the trace.",
    )
    payload_share: float = Field(
        0.95, ge=0.01, le=1, description="The share of the trace's rate that carries video."
    )
    buffer_s: _Seconds = Field(
        60.0,
        description="When a chunk leaves more in the buffer, the client sleeps for the excess. "
        "The trace advances.",
    )
    sleep_step_s: float = Field(0.5, ge=0, description="A sleep is rounded up to a multiple of it.")
    first_rung: int = Field(
        1,
        ge=0,
        description="`reset` fetches the first chunk at this rung; 0 is the lowest. That chunk is "
        "not scored, but the next switch counts from it.",
    )
    score_first_chunk: bool = Field(
        False,
        description="The policy picks the first chunk too, and the start-up counts as a stall.",
    )

    qoe: Literal["linear", "logarithmic", "vmaf", "dash"] = Field(
        "linear", description="QoE_lin, QoE_log, Comyco's, or eq. 5 of Xiao, Mao and Tugnait."
    )
    stall_weight: float | None = Field(
        None,
        ge=0,
        le=1e6,
        description="Cost of a stalled second. None: that of the QoE, whatever the ladder.",
    )
    switch_weight: float = Field(
        1.0, ge=0, le=1e3, description="A factor on the QoE's terms for changes of quality."
    )
    score: Literal["mean", "sum"] = Field(
        "mean",
        description="An episode's score is the 'mean' or the 'sum' of its chunks' QoE. The "
        "rewards stay the same.",
    )
    reward_floor: float | None = Field(
        None, description="For training: no reward is lower. The QoE stays in info['score'] (ours)."
    )

    @property
    def noise(self) -> float:
        if self.download_noise is not None:
            return self.download_noise
        return 0.0 if self.trace_order == "listed" else _TRAINING_NOISE

    def unused_options(self) -> dict[str, str]:
        without_traces = unused_if(self.traces is None, "without traces=", "synthetic_share")
        return super().unused_options() | without_traces

    def is_default(self, name: str) -> bool:
        return getattr(self, name) == type(self).model_fields[name].default

    @field_validator("video", mode="before")
    @classmethod
    def _path_as_text(cls, value: Any) -> Any:
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    @model_validator(mode="after")
    def _options_agree(self) -> Self:
        if not self.bitrates_bps or list(self.bitrates_bps) != sorted(set(self.bitrates_bps)):
            raise ValueError("bitrates_bps must hold ascending bitrates, with none given twice")
        if self.video is None and (self.video_options or self.n_chunks is None):
            given = "video_options" if self.video_options else "n_chunks=None"
            raise ValueError(f"{given} needs video=")
        for name in ("size_spread", "video_seed") if self.video is not None else ():
            if not self.is_default(name):
                raise ValueError(f"{name} is for the synthetic video; leave it out with video=")
        if self.trace_order == "listed" and self.synthetic_share:
            raise ValueError("trace_order='listed' plays files only; leave out synthetic_share")
        if isinstance(self.throughput_scale, tuple) and (
            self.throughput_scale[0] > self.throughput_scale[1]
        ):
            raise ValueError("throughput_scale must give its lower limit first")
        if self.sleep_step_s > self.buffer_s:
            raise ValueError("sleep_step_s must be at most buffer_s")
        if self.score_first_chunk and not self.is_default("first_rung"):
            raise ValueError("with score_first_chunk the policy picks; leave out first_rung")
        return self
