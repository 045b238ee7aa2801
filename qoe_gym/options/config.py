"""The options that systems share. A system subclasses one of these and adds its own.

To change a default, declare the field again with its alias: `shadowing_db: ShadowingDb = 8.0`.
"""

import os
import reprlib
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from qoe_gym.options.files import InMemory
from qoe_gym.options.names import unknown_name

MAX_USERS = 1024
MAX_SUBCHANNELS = 65_536
MAX_CELL_ENTRIES = 2**22

SET_BY_TRACES = "with traces=, which set the mean SNR"
_NOTHING_MOVES = "where neither path loss, shadowing nor fading follows the users' places"
_DELAY_PROFILES = ("epa", "eva", "etu")

ActionMode = Literal["compact", "direct"]
UserCount = Annotated[int, Field(ge=1, le=MAX_USERS, description="Number of users.")]
SubchannelCount = Annotated[
    int, Field(ge=1, le=MAX_SUBCHANNELS, description="Number of subchannels.")
]
SubchannelHz = Annotated[float, Field(ge=1, le=1e10, description="Width of a subchannel.")]
PowerW = Annotated[float, Field(ge=1e-12, le=1e6, description="Total transmit power.")]
NoiseW = Annotated[float, Field(ge=1e-30, le=1e3, description="Noise power in one subchannel.")]
RadiusM = Annotated[float, Field(ge=1, le=1e6, description="Radius of the cell.")]
ShadowingDb = Annotated[
    float, Field(ge=0, le=40, description="Standard deviation of log-normal shadowing.")
]
FadingChoice = Annotated[
    Literal["rayleigh", "none", "epa", "eva", "etu"] | Callable[..., Any],
    Field(
        description="'rayleigh' is independent in time and frequency. 'epa', 'eva' and 'etu' are "
        "the delay profiles of 3GPP TS 36.101, with Clarke's Doppler spectrum. Or "
        "'none', or a function (rng, shape) -> power gains."
    ),
]

# What the Mobile environments have in common; each system adds to it and overrides it.
MOBILE_CHANNEL = {"speed_mps": 3.0, "fading": "eva", "report_delay_s": 0.002, "link_margin_db": 2.0}
MOBILE_SLOTS = {
    **MOBILE_CHANNEL,
    "episode_length": 60,
    "average_window_steps": 10,
    "mean_stay_s": 8.0,
    "mean_absence_s": 2.0,
}
# What -v1 changes. Where no action affects the next slot, one slot is a whole episode.
MOBILE_V1 = {"compact_version": 1, "shaped_reward": True}
SNAPSHOT_V1 = {**MOBILE_V1, "episode_length": 1, "terminate": True}


def unused_if(condition: object, reason: str, *names: str) -> dict[str, str]:
    """An entry of `Config.unused_options`. `reason` completes "NAME has no effect"."""
    return dict.fromkeys(names if condition else (), reason)


class Settings(BaseModel):
    """Named values, frozen and validated."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True, defer_build=True
    )

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Self:
        """Like the constructor, with errors of one line that name the option."""
        for name in options:
            if name not in cls.model_fields:
                raise unknown_name("option", name, cls.model_fields)
        try:
            return cls(**options)
        except ValidationError as error:
            raise ValueError(_explain(error)) from None

    @field_validator("*", mode="before")
    @classmethod
    def _plain_value(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        annotation = cls.model_fields[str(info.field_name)].annotation
        if isinstance(value, bool) and "bool" not in str(annotation):
            raise ValueError("true and false are not values of this option")
        return value


class Config(Settings):
    """An environment's keyword arguments."""

    n_users: UserCount = 10
    action_mode: ActionMode = Field(
        "compact", description="'compact': a few numbers per user. 'direct': any allocation."
    )
    reward: Callable[..., Any] | None = Field(
        None, description="A function of the step's outcome that replaces the reward."
    )

    @property
    def cell_entries(self) -> int:
        """Entries in a cell's largest array: users times subchannels, where there are any."""
        return self.n_users

    def unused_options(self) -> dict[str, str]:
        """The options that the others leave without effect, each with the reason.

        A subclass adds its own with `super().unused_options() | unused_if(...)`.
        """
        return {}

    @model_validator(mode="after")
    def _within_size_limit(self) -> Self:
        if self.cell_entries > MAX_CELL_ENTRIES:
            raise ValueError(
                f"n_users times the subchannels is {self.cell_entries:,}; "
                f"the limit is {MAX_CELL_ENTRIES:,}"
            )
        return self


class TracedConfig(Config):
    """A system that can replay measurements."""

    traces: tuple[str | InMemory, ...] | None = Field(
        None,
        min_length=1,
        description="Files, folders or Traces that set each user's mean SNR, in place of path "
        "loss and shadowing.",
    )
    trace_split: Literal["all", "train", "test"] = Field(
        "all", description="Which part of the trace files to draw from."
    )
    trace_test_fraction: float = Field(
        0.25, gt=0, lt=1, description="Share of the trace files in the test part."
    )
    trace_options: dict[str, Any] | None = Field(
        None, description="Options of `qoe_gym.traces.load`, such as columns and units."
    )

    def unused_options(self) -> dict[str, str]:
        names = "trace_split", "trace_test_fraction", "trace_options"
        return (
            super().unused_options()
            | unused_if(self.trace_split == "all", "with trace_split='all'", "trace_test_fraction")
            | unused_if(self.traces is None, "without traces=", *names)
        )

    @field_validator("traces", mode="before")
    @classmethod
    def _paths_as_text(cls, value: Any) -> Any:
        paths = [value] if isinstance(value, str | os.PathLike | InMemory) else value
        if not isinstance(paths, list | tuple):
            return value
        return tuple(os.fspath(path) if isinstance(path, os.PathLike) else path for path in paths)


class ChannelConfig(TracedConfig):
    """Where users are, how they move and what the base station knows of their channels."""

    cell_radius_m: RadiusM = 500.0
    min_distance_m: float = Field(
        35.0, gt=0, description="Users keep this far from the mast (ours)."
    )
    positions_m: tuple[tuple[float, float], ...] | None = Field(
        None, description="Each user's (x, y) at a reset, with the mast at (0, 0). None: random."
    )
    path_loss: Callable[..., Any] | None = Field(
        None, description="A function distance_m -> loss in dB, on arrays. None: the paper's."
    )
    shadowing_db: ShadowingDb = 10.0
    shadowing_distance_m: float = Field(
        50.0,
        gt=0,
        description="Shadowing's correlation is exp(−distance walked / this), after Gudmundson.",
    )
    fading: FadingChoice = "rayleigh"
    speed_mps: float = Field(
        0.0,
        ge=0,
        le=1000,
        description="Users walk in straight lines at this speed, and turn back at the cell's "
        "border.",
    )
    carrier_hz: float = Field(
        2e9, gt=0, le=1e12, description="With the speed, sets the Doppler frequency."
    )
    report_delay_s: float = Field(
        0.0,
        ge=0,
        le=60,
        description="The scheduler sees the fading of this long ago. It needs a delay profile.",
    )
    link_margin_db: float = Field(
        0.0,
        ge=0,
        le=40,
        description="Taken off every reported SNR, so that stale reports fail less.",
    )

    @property
    def uses_propagation(self) -> bool:
        """Whether any link has path loss and shadowing, which traces replace."""
        return self.traces is None

    @property
    def uses_distance(self) -> bool:
        return self.uses_propagation

    @property
    def has_doppler(self) -> bool:
        return self.speed_mps > 0 and self.fading in _DELAY_PROFILES

    @property
    def mean_snr_moves(self) -> bool:
        return self.traces is not None or (self.speed_mps > 0 and self._follows_place)

    @property
    def _follows_place(self) -> bool:
        return self.uses_distance or (self.uses_propagation and self.shadowing_db > 0)

    def unused_options(self) -> dict[str, str]:
        is_still, has_profile = self.speed_mps == 0, self.fading in _DELAY_PROFILES
        places = "cell_radius_m", "min_distance_m", "positions_m"
        doppler = "carrier_hz", "report_delay_s"
        replaced = "path_loss", "shadowing_db", "shadowing_distance_m", *places
        return (
            super().unused_options()
            | unused_if(not self.uses_distance, "where no path loss follows the distance", *places)
            | unused_if(self.shadowing_db == 0, "with shadowing_db=0", "shadowing_distance_m")
            | unused_if(is_still, "with speed_mps=0", "shadowing_distance_m", *doppler)
            | unused_if(not has_profile, "unless fading is 'epa', 'eva' or 'etu'", *doppler)
            | unused_if(not (self._follows_place or has_profile), _NOTHING_MOVES, "speed_mps")
            | unused_if(not self.uses_propagation, SET_BY_TRACES, *replaced)
        )

    @model_validator(mode="after")
    def _channel_is_possible(self) -> Self:
        if self.min_distance_m > 0.9 * self.cell_radius_m:
            raise ValueError("min_distance_m must be at most 0.9 times cell_radius_m")
        if self.positions_m is not None and len(self.positions_m) != self.n_users:
            raise ValueError(
                f"positions_m has {len(self.positions_m)} places, but n_users is {self.n_users}"
            )
        if self.report_delay_s > 0 and self.fading not in (*_DELAY_PROFILES, "none"):
            raise ValueError(
                "report_delay_s needs fading that is correlated in time: "
                "choose fading 'epa', 'eva' or 'etu', or set report_delay_s=0"
            )
        return self


class SlotConfig(ChannelConfig):
    """A system in which one step is one allocation."""

    episode_length: int = Field(20, ge=1, le=10**9, description="Steps in an episode.")
    step_s: float = Field(0.1, gt=0, le=3600, description="Time from one step to the next.")
    clip_mos: bool = Field(True, description="Clip MOS to [1, 5] (ours).")
    average_window_steps: int = Field(
        1,
        ge=1,
        le=10**6,
        description="MOS follows the rate's exponential moving average over this window.",
    )
    mean_stay_s: float | None = Field(
        None,
        gt=0,
        description="Mean of the exponential time for which a user is active. None: nobody leaves.",
    )
    mean_absence_s: float = Field(
        2.0, gt=0, description="Mean of the exponential time for which a user is away."
    )
    compact_version: Literal[0, 1] = Field(
        0, description="The compact action and features of the id's -v0 or -v1."
    )
    terminate: bool = Field(False, description="The last step terminates. False: it truncates.")
    shaped_reward: bool = Field(
        False, description="Reward the lead over a fixed rule, and put the score in info['score']."
    )

    @property
    def has_memory(self) -> bool:
        """Whether users' activity and average rates are part of the state."""
        return self.average_window_steps > 1 or self.mean_stay_s is not None

    @property
    def uses_clock(self) -> bool:
        return self.mean_snr_moves or self.has_doppler or self.mean_stay_s is not None

    def unused_options(self) -> dict[str, str]:
        return (
            super().unused_options()
            | unused_if(self.reward is not None, "with reward=", "shaped_reward")
            | unused_if(self.action_mode == "direct", "in direct mode", "compact_version")
            | unused_if(self.mean_stay_s is None, "without mean_stay_s", "mean_absence_s")
            | unused_if(not self.uses_clock, "where nothing moves, comes or goes", "step_s")
        )


def _explain(error: ValidationError) -> str:
    """One clause for each option at fault; a union reports once for each of its members."""
    reasons: dict[str, list[str]] = {}
    for detail in error.errors():
        reason = detail["msg"].removeprefix("Value error, ").replace("Input should", "should")
        given = f"{detail['loc'][0]}={reprlib.repr(detail['input'])}: " if detail["loc"] else ""
        if reason not in reasons.setdefault(given, []):
            reasons[given].append(reason)
    return "; ".join(given + ", or ".join(found) for given, found in reasons.items())
