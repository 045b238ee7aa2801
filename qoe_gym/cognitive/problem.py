"""One slot of Dai and Wang's problem (eq. 8): maximise the secondary users' mean MOS."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qoe_gym.kernels.arrays import Floats, checked_floats, checked_number
from qoe_gym.mos.logarithmic import log_rate_mos
from qoe_gym.simulation.score import Score
from qoe_gym.simulation.subchannels import (
    MAX_RATIO,
    RELATIVE_SLACK,
    SubchannelAllocation,
    check_mos_options,
    checked_allocation,
    checked_gains,
    user_rates_bps,
)

CognitiveAllocation = SubchannelAllocation


@dataclass(frozen=True, kw_only=True, eq=False)
class CognitiveProblem:
    """Share N subchannels and a power budget among K users, and protect L primary users.

    `snr_per_watt[K, N]` is h of eq. 5. `leakage[L, N]` is the interference that one watt on a
    subchannel causes at a primary user (eq. 3); L may be 0. `mos_model(rate_bps)` is any
    broadcasting function that increases with the rate.
    """

    snr_per_watt: Floats
    leakage: Floats
    interference_limit_w: Floats
    power_w: float
    subchannel_hz: float
    mos_model: Callable[[Floats], Floats] = log_rate_mos
    clip_mos: bool = True

    def __post_init__(self) -> None:
        power_w = checked_number("power_w", self.power_w)
        gains = checked_gains(self.snr_per_watt, power_w)
        check_mos_options(self.mos_model, self.clip_mos)
        shape = ("primary users", gains.shape[1])
        no_rows = isinstance(self.leakage, list | tuple) and not self.leakage
        leakage = checked_floats(
            "leakage", np.empty((0, gains.shape[1])) if no_rows else self.leakage, shape
        )
        limit_w = checked_floats(
            "interference_limit_w", self.interference_limit_w, (len(leakage),), "positive"
        )
        if (leakage * (power_w / MAX_RATIO) > limit_w[:, None]).any():
            raise ValueError(
                f"leakage times power_w must be at most {MAX_RATIO:g} times interference_limit_w"
            )
        vars(self).update(
            snr_per_watt=gains,
            leakage=leakage,
            interference_limit_w=limit_w,
            power_w=power_w,
            subchannel_hz=checked_number("subchannel_hz", self.subchannel_hz),
        )

    def mos(self, rate_bps: Floats) -> Floats:
        """The MOS as it is scored, for rates of shape [..., K]."""
        mos = self.mos_model(rate_bps)
        return np.clip(mos, 1.0, 5.0) if self.clip_mos else mos

    def evaluate(self, allocation: SubchannelAllocation) -> Score:
        """The mean MOS. Raises ValueError if the allocation breaks a constraint."""
        owner, power_w = checked_allocation(allocation, self.snr_per_watt, self.power_w)
        load = self.leakage @ power_w / self.interference_limit_w
        if load.max(initial=0.0) > 1 + RELATIVE_SLACK:
            raise ValueError(
                f"the interference at primary user {load.argmax()} is {load.max():.7g} times "
                "its interference_limit_w"
            )
        rate_bps = user_rates_bps(self.snr_per_watt, owner, power_w, self.subchannel_hz)
        mos = self.mos(rate_bps)
        metrics = {
            "outage": float(mos.min() <= 1.0),
            "interference_load": float(load.max(initial=0.0)),
        }
        return Score(mos.mean(), rate_bps, mos, metrics)
