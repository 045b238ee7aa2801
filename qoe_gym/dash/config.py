"""The options of the DASH environments. Defaults are the paper's unless marked as ours."""

import os
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from qoe_gym.options.config import (
    MAX_USERS,
    MOBILE_CHANNEL,
    SET_BY_TRACES,
    ChannelConfig,
    PowerW,
    ShadowingDb,
    SubchannelCount,
    SubchannelHz,
    TracedConfig,
    UserCount,
    unused_if,
)
from qoe_gym.options.files import InMemory
from qoe_gym.streaming.player import MAX_RUNGS

MAX_CHUNKS = 100_000
PAPER_VIDEO_S = 300.0

Scheduler = Literal["bsop", "pwf", "gradient"]
Client = Literal["udra", "udra-printed", "rm", "bba", "bola", "mpc", "rm-up"]

_SchedulerChoice = Annotated[
    Scheduler | Callable[..., Any],
    Field(
        description="Runs the base station if the agent does not: 'bsop', 'pwf', 'gradient', "
        "or a function viewers -> weights."
    ),
]
_ClientChoice = Annotated[
    Client | Callable[..., Any],
    Field(
        description=f"Runs the viewers that the agent does not: {str(get_args(Client))[1:-1]}, "
        "or a function viewer -> rung."
    ),
]
_Ladder = Annotated[
    tuple[Annotated[float, Field(ge=1, le=1e11)], ...], Field(min_length=1, max_length=MAX_RUNGS)
]
_Decibels = Annotated[float, Field(ge=-300, le=200)]
_Seconds = Annotated[float, Field(ge=0.05, le=3600)]
_Slope = Annotated[float, Field(ge=0, le=1e3)]
_Offset = Annotated[float, Field(ge=-1e4, le=1e4)]
_Screen = Annotated[float, Field(ge=0.1, le=10)]

_PER_USER = ("mean_gain_db", "buffer_s", "quality_alpha", "quality_beta")


class StreamingConfig(ChannelConfig):
    """The cell, the video and the viewers."""

    n_users: UserCount = Field(12, description="Number of viewers (ours).")
    n_subcarriers: SubchannelCount = Field(64, description="Number of subcarriers.")
    subcarrier_hz: SubchannelHz = Field(320e3, description="Width of a subcarrier.")
    power_w: PowerW = 1.0
    noise_w_per_hz: float = Field(1e-6, ge=1e-30, le=1, description="Noise power density.")
    mean_gain_db: _Decibels | tuple[_Decibels, ...] = Field(
        5.0,
        description="Mean power gain; with path loss, that at the cell's edge. One value, or one "
        "for each viewer.",
    )
    path_loss_exponent: float = Field(
        0.0,
        ge=0,
        le=8,
        description="Loss is 10 × this × log10(distance / `cell_radius_m`) dB (ours).",
    )
    shadowing_db: ShadowingDb = 0.0
    slot_s: float = Field(0.005, ge=1e-4, le=1, description="Length of a slot.")
    channel_update_slots: int = Field(
        100, ge=1, le=10_000, description="Slots between updates of a moving user's mean SNR."
    )

    bitrates_bps: _Ladder | tuple[_Ladder, ...] = Field(
        (100e3, 300e3, 500e3, 900e3, 1500e3, 2000e3),
        description="The ascending ladder of at most 24 bitrates, or one ladder for each viewer.",
    )
    segment_s: _Seconds = Field(1.0, description="Playing time of a chunk.")
    video_s: float | None = Field(
        None,
        gt=0,
        le=1e6,
        description="The video's length, rounded up to whole chunks: at most 100,000, and "
        "4,194,304 in a cell. None: 300 s, or all of `video`.",
    )
    video: str | InMemory | None = Field(
        None,
        description="A file, a folder or a Video: the ladder, and the chunks' lengths and sizes.",
    )
    video_options: dict[str, Any] | None = Field(
        None, description="Options of `qoe_gym.traces.load_video`."
    )
    buffer_s: _Seconds | tuple[_Seconds, ...] = Field(
        30.0, description="Size of the playout buffer; one value, or one for each viewer (ours)."
    )
    request_delay_s: float = Field(
        0.05, ge=0, le=60, description="Mean of the exponential delay from request to first bit."
    )
    arrival_spread_s: float = Field(
        0.0, ge=0, le=1e5, description="Viewers start at uniform times within this span (ours)."
    )
    time_limit_factor: float = Field(
        3.0,
        ge=2,
        le=100,
        description="The episode is cut off after this many video lengths (ours).",
    )

    quality_alpha: _Slope | tuple[_Slope, ...] = Field(
        4.0, description="α in quality = α ln(kbit/s) + β; one, or one for each viewer (ours)."
    )
    quality_beta: _Offset | tuple[_Offset, ...] = Field(31.0, description="β, likewise (ours).")
    quality_model: Callable[..., Any] | None = Field(
        None, description="A function bitrate_bps -> quality, on arrays, in place of α and β."
    )
    screens: tuple[_Screen, ...] = Field(
        (1.0,),
        min_length=1,
        max_length=MAX_USERS,
        description="Each viewer draws one: a factor on the quality lost below its top bitrate "
        "(ours).",
    )
    qoe: Literal["session", "stable"] = Field(
        "session", description="'session' is eq. 5. 'stable' is eq. 6, which leaves out start-up."
    )
    variance_weight: float = Field(0.2, ge=0, le=1e3, description="θ in eq. 5.")
    rebuffering_weight: float = Field(300.0, ge=0, le=1e6, description="λ in eq. 5.")
    startup_weight: float = Field(20.0, ge=0, le=1e6, description="η in eq. 5, per second.")
    free_startup_s: float = Field(
        10.0, ge=0, le=1e5, description="With qoe='stable', a longer start-up is a stall (ours)."
    )
    centered_reward: bool = Field(
        False,
        description="For training: leave out of the reward the middle bitrate's quality.",
    )
    shaped_reward: bool = Field(
        False, description="A reward made for learning; info['score'] then adds up to the QoE."
    )
    shaped_stall_share: float = Field(
        0.1, ge=0, le=100, description="Share of a stall's price that the shaped reward charges."
    )
    shaped_startup_share: float = Field(
        0.03, ge=0, le=100, description="Likewise for the start-up delay."
    )
    shaped_reserve: float = Field(
        0.5, ge=0, le=1e3, description="How highly the shaped reward values a few spare chunks."
    )

    scheduler: _SchedulerChoice = "bsop"
    client: _ClientChoice = "udra"
    rate_window_s: float = Field(
        5.0, gt=0, le=3600, description="Window of the average rate that schedulers see (ours)."
    )

    @property
    def cell_entries(self) -> int:
        slots_held = self.channel_update_slots if callable(self.fading) else 1
        return self.n_users * self.n_subcarriers * slots_held

    @property
    def ladders(self) -> tuple[Any, ...]:
        """`bitrates_bps` as one ladder for each user."""
        shared = not (self.bitrates_bps and isinstance(self.bitrates_bps[0], tuple))
        return (self.bitrates_bps,) * self.n_users if shared else self.bitrates_bps

    @property
    def uses_distance(self) -> bool:
        return self.uses_propagation and bool(self.path_loss or self.path_loss_exponent)

    def unused_options(self) -> dict[str, str]:
        budget = "power_w", "noise_w_per_hz", "mean_gain_db", "path_loss_exponent"
        shaping = "shaped_stall_share", "shaped_startup_share", "shaped_reserve"
        startup = "startup_weight", "shaped_startup_share"
        updates = self.mean_snr_moves or callable(self.fading)
        return (
            super().unused_options()
            | unused_if(self.path_loss, "with path_loss=", "path_loss_exponent")
            | unused_if(self.traces, SET_BY_TRACES, *budget)
            | unused_if(not updates, "where the mean SNR is fixed", "channel_update_slots")
            | unused_if(self.quality_model, "with quality_model=", "quality_alpha", "quality_beta")
            | unused_if(self.qoe == "stable", "with qoe='stable'", *startup)
            | unused_if(self.qoe != "stable", "unless qoe='stable'", "free_startup_s")
            | unused_if(not self.shaped_reward, "unless shaped_reward=True", *shaping)
            | unused_if(self.reward, "with reward=", *shaping)
        )

    @field_validator("video", mode="before")
    @classmethod
    def _path_as_text(cls, value: Any) -> Any:
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    @model_validator(mode="after")
    def _viewers_are_possible(self) -> Self:
        for name in _PER_USER:
            value = getattr(self, name)
            if isinstance(value, tuple) and len(value) != self.n_users:
                raise ValueError(f"{name} has {len(value)} values, but n_users is {self.n_users}")
        if not self.bitrates_bps:
            raise ValueError("bitrates_bps needs at least one bitrate")
        if len(self.ladders) != self.n_users:
            raise ValueError(
                f"bitrates_bps has {len(self.ladders)} ladders, but n_users is {self.n_users}"
            )
        if any(list(ladder) != sorted(set(ladder)) for ladder in self.ladders):
            raise ValueError("bitrates_bps must ascend, with no bitrate given twice")
        if self.video_options and self.video is None:
            raise ValueError("video_options needs video=")
        for name in ("bitrates_bps", "segment_s") if self.video is not None else ():
            if getattr(self, name) != type(self).model_fields[name].default:
                raise ValueError(
                    f"video= sets {name} itself; what the file lacks goes in video_options="
                )
        return self


class DASHConfig(StreamingConfig):
    """`DASH` and `DASHMobile`: the agent runs the base station, the clients or both."""

    control: Literal["both", "base_station", "clients"] = Field(
        "both", description="The side that the agent runs; scheduler= or client= runs the other."
    )
    slots_per_step: int = Field(
        20, ge=1, le=10**6, description="Slots for which an action holds; 1 is the paper's timing."
    )
    split_at_startup: bool = Field(
        True, description="End a step early when a viewer arrives or starts to play."
    )
    relative_actions: bool = Field(
        False,
        description="Compact weights and bitrates are relative to the viewers' measured rates.",
    )

    @property
    def acts_relatively(self) -> bool:
        return self.relative_actions and self.action_mode == "compact"

    def unused_options(self) -> dict[str, str]:
        return (
            super().unused_options()
            | unused_if(self.control != "clients", "unless control='clients'", "scheduler")
            | unused_if(self.control != "base_station", "unless control='base_station'", "client")
            | unused_if(self.slots_per_step == 1, "with slots_per_step=1", "split_at_startup")
            | unused_if(self.action_mode == "direct", "in direct mode", "relative_actions")
        )


class DASHClientConfig(StreamingConfig):
    """`DASHClient`: the agent is viewer 0 of `n_users`, and picks one bitrate a step.

    The cell runs the paper's benchmark. `bsop` among `udra` viewers, whose buffers are nearly
    empty, starves any viewer that keeps a reserve, and so says little about a client.
    """

    scheduler: _SchedulerChoice = "pwf"
    client: _ClientChoice = "rm"
    synthetic_link: bool = Field(
        False, description="In place of the cell, a link of random throughput, with outages (ours)."
    )

    @model_validator(mode="after")
    def _has_one_link(self) -> Self:
        if self.synthetic_link and self.traces is not None:
            raise ValueError("synthetic_link=True and traces= both set the link; give one of them")
        return self

    def unused_options(self) -> dict[str, str]:
        cell = [
            *(name for name in ChannelConfig.model_fields if name not in TracedConfig.model_fields),
            *("n_users", "n_subcarriers", "subcarrier_hz", "power_w", "noise_w_per_hz"),
            *("mean_gain_db", "path_loss_exponent", "client", "scheduler", "rate_window_s"),
        ]
        has_no_cell = self.synthetic_link and self.action_mode == "compact"
        return (
            super().unused_options()
            | unused_if(self.n_users == 1, "with n_users=1", "client", "scheduler")
            | unused_if(has_no_cell, "with synthetic_link=True", *cell)
        )


MOBILE_DEFAULTS = {
    **MOBILE_CHANNEL,
    "report_delay_s": 0.005,
    "link_margin_db": 3.0,
    "n_subcarriers": 32,
    "subcarrier_hz": 160e3,
    "mean_gain_db": 6.0,
    "path_loss_exponent": 3.0,
    "shadowing_db": 6.0,
    "arrival_spread_s": 60.0,
    "screens": (0.6, 1.0, 1.5),
}

CLIENT_V1_DEFAULTS = {"shaped_reward": True}
V1_DEFAULTS = {**CLIENT_V1_DEFAULTS, "relative_actions": True}
# Among moving viewers, the stall that a spent buffer causes comes long after a learner's horizon.
MOBILE_V1_DEFAULTS = {
    **MOBILE_DEFAULTS,
    **V1_DEFAULTS,
    "shaped_stall_share": 0.2,
    "shaped_reserve": 20.0,
}
