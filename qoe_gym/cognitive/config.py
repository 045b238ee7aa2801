"""The options of the cognitive-radio environments."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from qoe_gym.kernels.arrays import Floats
from qoe_gym.mos.logarithmic import log_rate_mos
from qoe_gym.options.config import (
    MOBILE_SLOTS,
    MOBILE_V1,
    SET_BY_TRACES,
    SNAPSHOT_V1,
    NoiseW,
    PowerW,
    SlotConfig,
    SubchannelCount,
    SubchannelHz,
    UserCount,
    unused_if,
)

MAX_PRIMARY_USERS = 64

BandShare = Annotated[float, Field(gt=0, le=1)]

MOBILE_DEFAULTS = {**MOBILE_SLOTS, "primary_mean_on_s": 2.0}
V1_DEFAULTS = {**SNAPSHOT_V1}
MOBILE_V1_DEFAULTS = {**MOBILE_DEFAULTS, **MOBILE_V1}


class CognitiveConfig(SlotConfig):
    n_users: UserCount = Field(20, description="Number of secondary users.")
    n_subchannels: SubchannelCount = 64
    subchannel_hz: SubchannelHz = Field(
        15e3, description="Width of a subchannel (ours). A symbol lasts 1 / this."
    )
    power_w: PowerW = 1.0
    noise_w: NoiseW = 1e-13
    bit_error_rate: float = Field(
        1e-3, ge=1e-15, le=0.04, description="Sets the SNR gap, −ln(5 BER) / 1.5 (ours)."
    )
    mos_model: Literal["log"] | Callable[..., Any] = Field(
        "log",
        description="'log' (eq. 1), or a function rate_bps -> MOS that broadcasts and increases.",
    )
    n_primary_users: int = Field(
        2, ge=0, le=MAX_PRIMARY_USERS, description="Number of primary users, from 0 to 64."
    )
    interference_limit_w: float = Field(
        5e-13, ge=1e-30, le=1e3, description="The most interference at each primary user."
    )
    primary_power_w: float = Field(
        1.0, ge=0, le=1e6, description="Transmit power of each primary user (ours)."
    )
    primary_band_share: tuple[BandShare, BandShare] = Field(
        (0.1, 0.3),
        description="A primary band's width is uniform between these shares of the whole band, "
        "and bands may overlap (ours).",
    )
    area_side_m: float = Field(
        3000.0,
        ge=1,
        le=1e7,
        description="Side of the square that holds the primary transmitters. Putting the mast at "
        "its centre is our choice.",
    )
    primary_mean_on_s: float | None = Field(
        None, gt=0, description="Mean time for which a primary user is on (ours). None: always on."
    )
    primary_mean_off_s: float = Field(
        1.0, gt=0, description="Mean time for which a primary user is off (ours)."
    )

    @model_validator(mode="after")
    def _band_shares_ascend(self) -> Self:
        if self.primary_band_share[0] > self.primary_band_share[1]:
            raise ValueError("primary_band_share must give the narrowest band first")
        return self

    @property
    def cell_entries(self) -> int:
        return (self.n_users + self.n_primary_users) * self.n_subchannels

    @property
    def even_power_w(self) -> float:
        return self.power_w / self.n_subchannels

    @property
    def snr_gap(self) -> float:
        """Γ of eq. 5."""
        return -math.log(5 * self.bit_error_rate) / 1.5

    @property
    def uses_propagation(self) -> bool:
        return super().uses_propagation or self.n_primary_users > 0

    @property
    def uses_clock(self) -> bool:
        return super().uses_clock or bool(self.n_primary_users and self.primary_mean_on_s)

    def unused_options(self) -> dict[str, str]:
        primary = [name for name in type(self).model_fields if name.startswith("primary_")]
        primary += ["interference_limit_w", "area_side_m"]
        always_on = self.primary_mean_on_s is None
        return (
            super().unused_options()
            | unused_if(always_on, "without primary_mean_on_s", "primary_mean_off_s")
            | unused_if(self.n_primary_users == 0, "with n_primary_users=0", *primary)
            | unused_if(not self.uses_propagation, SET_BY_TRACES, "power_w", "noise_w")
        )

    def mos_function(self) -> Callable[..., Floats]:
        return log_rate_mos if isinstance(self.mos_model, str) else self.mos_model
