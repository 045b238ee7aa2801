"""The options of the bandwidth environments."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from qoe_gym.bandwidth.objective import Objective
from qoe_gym.bandwidth.problem import MAX_USERS
from qoe_gym.kernels.arrays import Floats
from qoe_gym.mos.iqx import PROFILES, checked_coefficients
from qoe_gym.options.config import (
    MOBILE_SLOTS,
    MOBILE_V1,
    SET_BY_TRACES,
    SNAPSHOT_V1,
    FadingChoice,
    ShadowingDb,
    SlotConfig,
    unused_if,
)
from qoe_gym.radio.fading import LIGHT_MPS

# Typical sizes of b0 to b3. An observation holds up to _MAX_UNITS of each.
COEFFICIENT_UNITS = np.array([1.0, 5.0, 0.1, 1e-8])
_MAX_UNITS = 1e4

_Hertz = Annotated[float, Field(ge=1e4, le=1e11)]

MOBILE_DEFAULTS = {
    **MOBILE_SLOTS,
    "n_users": 8,
    "link_margin_db": 3.0,  # where the paper's allocators do best
    "mean_drop_s": 1.5,
}
V1_DEFAULTS = {**SNAPSHOT_V1, "compact_version": 0, "shaped_reward": False}
MOBILE_V1_DEFAULTS = {**MOBILE_DEFAULTS, **MOBILE_V1}


class BandwidthConfig(SlotConfig):
    n_users: int = Field(4, ge=1, le=MAX_USERS, description="Number of users, at most 256.")
    objective: Objective = Field(
        "mean",
        description="'mean': the mean MOS μ. 'fair': μ - cσ of the MOS. "
        "'degradation': μ - cσ, with σ of the change from the previous MOS.",
    )
    spread_weight: float = Field(1.0, ge=1e-6, le=1e6, description="The weight c of σ (ours).")
    profiles: tuple[Literal["file", "audio"], ...] = Field(
        ("file", "audio"),
        min_length=1,
        description="The users' MOS models, repeated in turn. The equal mix is our choice.",
    )
    coefficients: tuple[tuple[float, float, float, float], ...] | None = Field(
        None,
        description="Your own MOS models, in place of `profiles`: (b0, b1, b2, b3) for each user, "
        "with b1 ≤ 0, b2 ≤ 0 and b3 ≥ 0.",
    )
    request_bits: float = Field(60e6, ge=1, le=1e15, description="Size of a request.")
    packet_bits: float = Field(4000.0, ge=1, le=1e9, description="Size of a packet.")
    snr_db: float = Field(
        40.0,
        ge=-100,
        le=150,
        description="The users' median SNR. There is no path loss unless you give `path_loss`, "
        "which is then taken off this.",
    )
    shadowing_db: ShadowingDb = Field(
        5.0,
        description="Standard deviation of log-normal shadowing (ours). 0 gives the paper's equal "
        "SNRs.",
    )
    fading: FadingChoice = "none"
    bandwidth_hz: _Hertz | None = Field(None, description="Pins the total. None: it varies.")
    min_bandwidth_hz: _Hertz = Field(
        10e6,
        description="The lowest total, where it varies. The range is the paper's, and the uniform "
        "draw in it ours.",
    )
    max_bandwidth_hz: _Hertz = Field(50e6, description="The full total, before any drop.")
    mean_drop_s: float | None = Field(
        None,
        gt=0,
        description="Mean of the exponential time for which the total drops to a uniformly drawn "
        "level (ours). None: a new total in each step.",
    )
    mean_full_s: float = Field(
        1.5,
        gt=0,
        description="Mean of the exponential time for which the total stays full between drops "
        "(ours).",
    )

    @model_validator(mode="after")
    def _system_is_possible(self) -> Self:
        if self.min_bandwidth_hz > self.max_bandwidth_hz:
            raise ValueError("min_bandwidth_hz must be at most max_bandwidth_hz")
        for name in ("cell_radius_m", "min_distance_m"):
            changed = getattr(self, name) != type(self).model_fields[name].default
            if changed and self.path_loss is None:
                raise ValueError(f"{name} has no effect here unless path_loss is given")
        limits = _MAX_UNITS * COEFFICIENT_UNITS
        if (abs(self.user_coefficients()) > limits).any():
            sizes = ", ".join(f"{limit:g}" for limit in limits)
            raise ValueError(f"coefficients must be at most ({sizes}) in size, for s and bit/s")
        return self

    @property
    def uses_distance(self) -> bool:
        return self.uses_propagation and self.path_loss is not None

    @property
    def total_varies(self) -> bool:
        return self.bandwidth_hz is None and self.min_bandwidth_hz < self.max_bandwidth_hz

    @property
    def uses_clock(self) -> bool:
        return super().uses_clock or (self.total_varies and self.mean_drop_s is not None)

    def unused_options(self) -> dict[str, str]:
        # The degradation is measured from the MOS under the full total.
        limits = ["min_bandwidth_hz"] + ["max_bandwidth_hz"] * (self.objective != "degradation")
        fixed, drops = "where the total bandwidth is fixed", ("mean_drop_s", "mean_full_s")
        return (
            super().unused_options()
            | unused_if(self.objective == "mean", "with objective='mean'", "spread_weight")
            | unused_if(self.coefficients, "with coefficients=", "profiles")
            | unused_if(self.mean_drop_s is None, "without mean_drop_s", "mean_full_s")
            | unused_if(not self.total_varies, fixed, *drops)
            | unused_if(self.bandwidth_hz, "with bandwidth_hz=", *limits)
            | unused_if(self.traces, SET_BY_TRACES, "snr_db")
        )

    @property
    def report_correlation(self) -> float:
        """Between the complex gain in a report and the true one (Clarke)."""
        from scipy.special import j0  # Most uses need no SciPy, which takes a while to load.

        if not (self.has_doppler and self.report_delay_s > 0):
            return 1.0
        return float(
            j0(2 * np.pi * self.speed_mps * self.carrier_hz / LIGHT_MPS * self.report_delay_s)
        )

    def user_coefficients(self) -> Floats:
        """`[user, 4]`: b0 to b3 of the IQX model."""
        if self.coefficients is not None:
            return checked_coefficients(self.coefficients, self.n_users)
        return np.resize([PROFILES[name] for name in self.profiles], (self.n_users, 4))
