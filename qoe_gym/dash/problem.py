"""The base station's problem in one slot (Xiao, Mao and Tugnait, eqs. 1 and 13 to 15)."""

from dataclasses import dataclass

import numpy as np

from qoe_gym.kernels.arrays import Floats, checked_floats, checked_number
from qoe_gym.simulation.score import Score

_SLACK = 1e-6
# Far outside any physical value, and far inside what products of them can hold.
_LARGEST = 1e40


@dataclass(frozen=True, eq=False)
class SlotAllocation:
    """Each user's share of the slot on each subcarrier, and its power averaged over the slot."""

    time_share: Floats
    power_w: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class SlotProblem:
    """Maximise Σ weight × rate over time shares and powers, within one power budget.

    `snr_per_watt[U, S]` is the SNR that one watt gives user u on subcarrier s.
    """

    snr_per_watt: Floats
    weight: Floats
    power_w: float
    subcarrier_hz: float

    def __post_init__(self) -> None:
        gains = checked_floats("snr_per_watt", self.snr_per_watt, ("users", "subcarriers"))
        if gains.size == 0:
            raise ValueError("snr_per_watt needs at least one user and one subcarrier")
        checked = {
            "snr_per_watt": gains,
            "weight": checked_floats("weight", self.weight, (len(gains),)),
            "power_w": checked_number("power_w", self.power_w),
            "subcarrier_hz": checked_number("subcarrier_hz", self.subcarrier_hz),
        }
        for name, value in checked.items():
            if np.asarray(value).max() > _LARGEST:
                raise ValueError(f"{name} must not exceed {_LARGEST:g}")
            object.__setattr__(self, name, value)

    def evaluate(self, allocation: SlotAllocation) -> Score:
        """The weighted sum of the rates of eq. 1, in bit/s."""
        share = checked_floats("time_share", allocation.time_share, self.snr_per_watt.shape)
        power_w = checked_floats("power_w", allocation.power_w, self.snr_per_watt.shape)
        busy = share.sum(axis=0)
        if busy.max() > 1 + _SLACK:
            raise ValueError(
                f"time_share adds up to {busy.max():g} on subcarrier {busy.argmax()}, more than 1"
            )
        if power_w.sum() > self.power_w * (1 + _SLACK):
            raise ValueError(
                f"power_w adds up to {power_w.sum():g} W, over the budget of {self.power_w:g} W"
            )
        snr = power_w * self.snr_per_watt / np.maximum(share, 1e-200)
        rate_bps = self.subcarrier_hz * (share * np.log1p(snr)).sum(axis=1) / np.log(2)
        metrics = {"sum_rate_bps": float(rate_bps.sum()), "power_w": float(power_w.sum())}
        return Score(float(self.weight @ rate_bps), rate_bps, None, metrics)
