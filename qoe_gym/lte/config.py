"""The options of the multi-service LTE environments. The defaults are Sousa et al.'s Table I."""

from collections.abc import Callable
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.lte.blocks import scaled_quota
from qoe_gym.lte.problem import LTEProblem, MosModel, requirements_bps
from qoe_gym.mos.browsing import browsing_mos
from qoe_gym.options.config import (
    MAX_SUBCHANNELS,
    MAX_USERS,
    MOBILE_SLOTS,
    MOBILE_V1,
    SET_BY_TRACES,
    SNAPSHOT_V1,
    NoiseW,
    PowerW,
    RadiusM,
    ShadowingDb,
    SlotConfig,
    UserCount,
    unused_if,
)

MAX_PLANS = 64
MOBILE_DEFAULTS = {**MOBILE_SLOTS, "link_margin_db": 1.0}
V1_DEFAULTS = {**SNAPSHOT_V1}
MOBILE_V1_DEFAULTS = {**MOBILE_DEFAULTS, **MOBILE_V1}


def _watts(power_dbm: float) -> float:
    return 10 ** (power_dbm / 10 - 3)


class LTEConfig(SlotConfig):
    n_users: UserCount = Field(
        30,
        description="Number of users; by default the sum of `plan_users`. Another value scales "
        "the plans, and quotas keep their fractions, to the nearest user.",
    )
    n_blocks: int = Field(
        50, ge=1, le=MAX_SUBCHANNELS, description="Number of resource blocks of 180 kHz."
    )
    plan_users: tuple[UserCount, ...] = Field(
        (5, 10, 15),
        min_length=1,
        max_length=MAX_PLANS,
        description="Users of each plan, for up to 64 plans.",
    )
    quota: tuple[Annotated[int, Field(ge=0, le=MAX_USERS)], ...] = Field(
        (5, 9, 12), description="How many of each plan's users must be satisfied."
    )
    target_mos: tuple[Annotated[float, Field(ge=1, le=5)], ...] = Field(
        (4.4,), description="The MOS that satisfies: one for all plans, or one for each."
    )
    mos_model: Callable[..., Any] | None = Field(
        None,
        description="A function rate_bps -> MOS, entry by entry, that never decreases. "
        "None: eq. 17.",
    )
    power_w: PowerW = Field(
        _watts(46.0), description="Total transmit power. The default is 46 dBm."
    )
    noise_w: NoiseW = Field(
        _watts(-123.24),
        description="Noise power in one subcarrier, with the noise figure. The default is −123.24 "
        "dBm.",
    )
    cell_radius_m: RadiusM = 1000.0
    shadowing_db: ShadowingDb = 8.0
    tilt_deg: float = Field(8.0, ge=-90, le=90, description="The antenna's downtilt.")
    mast_height_m: float = Field(32.0, ge=0, le=1e4, description="Height of the antenna (ours).")
    user_height_m: float = Field(1.5, ge=0, le=1e4, description="Height of every user (ours).")

    @model_validator(mode="before")
    @classmethod
    def _users_follow_the_plans(cls, options: Any) -> Any:
        if not isinstance(options, dict) or "n_users" in options or "plan_users" not in options:
            return options
        try:
            return {**options, "n_users": int(np.sum(options["plan_users"]))}
        except (TypeError, ValueError, OverflowError):  # the field's own check names the fault
            return options

    @field_validator("plan_users", "quota", "target_mos", mode="before")
    @classmethod
    def _one_number_is_one_plan(cls, value: Any) -> Any:
        is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
        return (value,) if is_number else value

    @model_validator(mode="after")
    def _plans_agree(self) -> Self:
        n_plans = len(self.plan_users)
        if len(self.quota) != n_plans:
            raise ValueError(f"quota has {len(self.quota)} entries, but plan_users has {n_plans}")
        if len(self.target_mos) not in (1, n_plans):
            raise ValueError(
                f"target_mos has {len(self.target_mos)} entries, but plan_users has {n_plans}"
            )
        if any(quota > users for quota, users in zip(self.quota, self.plan_users, strict=True)):
            raise ValueError(f"quota {self.quota} exceeds plan_users {self.plan_users}")
        return self

    @property
    def cell_entries(self) -> int:
        return self.n_users * self.n_blocks

    @property
    def has_headroom(self) -> bool:
        """Whether rate beyond a user's need is of use: blocks can fail, or rates are averaged."""
        return self.report_delay_s > 0 or self.average_window_steps > 1

    def unused_options(self) -> dict[str, str]:
        budget = "power_w", "noise_w", "tilt_deg", "mast_height_m", "user_height_m"
        unused = super().unused_options() | unused_if(self.traces, SET_BY_TRACES, *budget)
        unused.pop("report_delay_s", None)  # Any delay gives the action its headroom.
        return unused

    def plans(self) -> Ints:
        """Each user's plan. The plans share `n_users` by the largest remainders."""
        shares = np.array(self.plan_users)
        sizes, remainders = np.divmod(shares * self.n_users, shares.sum())
        sizes[np.argsort(-remainders, kind="stable")[: self.n_users - sizes.sum()]] += 1
        return np.repeat(np.arange(len(sizes)), sizes)

    def quotas(self, plan: Ints) -> Ints:
        """Each plan's quota, given the plans of the users present."""
        present = np.bincount(plan, minlength=len(self.plan_users)).tolist()
        return np.array(list(map(scaled_quota, self.quota, self.plan_users, present)))

    def targets(self) -> Floats:
        """Each plan's target MOS."""
        return np.resize(self.target_mos, len(self.plan_users))

    def mos_function(self) -> MosModel:
        return self.mos_model or browsing_mos

    def required_bps(self) -> Floats:
        """The rate that satisfies each user."""
        return requirements_bps(self.mos_function(), self.targets()[self.plans()], self.clip_mos)

    def problem(self, rate_bps: Any, plan: Ints) -> LTEProblem:
        """The slot of the users present, from their rates and plans."""
        return LTEProblem(
            rate_bps=rate_bps,
            plan=plan,
            target_mos=self.targets(),
            quota=self.quotas(plan),
            mos_model=self.mos_function(),
            clip_mos=self.clip_mos,
        )
