"""One slot of Lin and Wang's problem (eq. 9): maximise the lowest web-browsing MOS."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qoe_gym.kernels.arrays import Floats, checked_floats, checked_number
from qoe_gym.mos.web import web_mos
from qoe_gym.simulation.score import Score
from qoe_gym.simulation.subchannels import (
    SubchannelAllocation,
    check_mos_options,
    checked_allocation,
    checked_gains,
    user_rates_bps,
)

OFDMAllocation = SubchannelAllocation


@dataclass(frozen=True, kw_only=True, eq=False)
class OFDMProblem:
    """Share N subchannels and a power budget among K users.

    `snr_per_watt[K, N]` is H of eq. 2 and `page_bits[K]` the size of each user's page.
    `mos_model(rate_bps, page_bits)` is any broadcasting function that increases with the rate.
    """

    snr_per_watt: Floats
    page_bits: Floats
    power_w: float
    subchannel_hz: float
    mos_model: Callable[[Floats, Floats], Floats] = web_mos
    clip_mos: bool = True

    def __post_init__(self) -> None:
        power_w = checked_number("power_w", self.power_w)
        gains = checked_gains(self.snr_per_watt, power_w)
        check_mos_options(self.mos_model, self.clip_mos)
        vars(self).update(
            snr_per_watt=gains,
            page_bits=checked_floats("page_bits", self.page_bits, (len(gains),), "positive"),
            power_w=power_w,
            subchannel_hz=checked_number("subchannel_hz", self.subchannel_hz),
        )

    def mos(self, rate_bps: Floats) -> Floats:
        """The MOS as it is scored, for rates of shape [..., K]."""
        mos = self.mos_model(rate_bps, self.page_bits)
        return np.clip(mos, 1.0, 5.0) if self.clip_mos else mos

    def evaluate(self, allocation: SubchannelAllocation) -> Score:
        """The lowest MOS. Raises ValueError if the allocation breaks a constraint."""
        owner, power_w = checked_allocation(allocation, self.snr_per_watt, self.power_w)
        rate_bps = user_rates_bps(self.snr_per_watt, owner, power_w, self.subchannel_hz)
        mos = self.mos(rate_bps)
        metrics = {"outage": float(mos.min() <= 1.0), "mean_mos": float(mos.mean())}
        return Score(mos.min(), rate_bps, mos, metrics)
