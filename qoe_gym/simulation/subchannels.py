"""Allocations that give each subchannel one owner and a power: their checks and their rates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from qoe_gym.kernels.arrays import Floats, Floats32, Ints, checked_floats, checked_ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.simulation.drawing import owner_strip, user_table

UNUSED = -1
RELATIVE_SLACK = 1e-6
# The largest SNR, or interference over its limit, with the whole power budget: 400 dB.
MAX_RATIO = 1e40


@dataclass(frozen=True, eq=False)
class SubchannelAllocation:
    """Who holds each subchannel (-1: nobody) and the power on it.

    `newton_iterations` counts the barrier method's steps, warm start included. `outage` says that
    the solver found no allocation that gives every user a positive unclipped MOS.
    """

    owner: Ints
    power_w: Floats
    newton_iterations: int = 0
    outage: bool = False


def checked_gains(snr_per_watt: Any, power_w: float) -> Floats:
    gains = checked_floats("snr_per_watt", snr_per_watt, ("users", "subchannels"))
    if gains.size == 0:
        raise ValueError(
            f"snr_per_watt needs a user and a subchannel, got shape {list(gains.shape)}"
        )
    if float(gains.max()) * power_w > MAX_RATIO:
        raise ValueError(f"snr_per_watt times power_w must be at most {MAX_RATIO:g}")
    return gains


def check_mos_options(mos_model: Callable[..., Floats], clip_mos: bool) -> None:
    if not callable(mos_model):
        raise ValueError(f"mos_model must be a function, got {mos_model!r}")
    if not isinstance(clip_mos, bool | np.bool_):
        raise ValueError(f"clip_mos must be True or False, got {clip_mos!r}")


def checked_allocation(
    allocation: SubchannelAllocation, snr_per_watt: Floats, budget_w: float
) -> tuple[Ints, Floats]:
    """The owners and powers, if they fit the problem's size and its power budget."""
    if not (hasattr(allocation, "owner") and hasattr(allocation, "power_w")):
        raise ValueError(
            f"an allocation needs the fields owner and power_w, got {type(allocation).__name__}"
        )
    n_users, n_subchannels = snr_per_watt.shape
    owner = checked_ints("owner", allocation.owner, (n_subchannels,), UNUSED, n_users - 1)
    power_w = checked_floats("power_w", allocation.power_w, (n_subchannels,))
    if power_w.sum() > budget_w * (1 + RELATIVE_SLACK):
        raise ValueError(
            f"power_w adds up to {power_w.sum():.7g} W, over the power budget of {budget_w:.7g} W"
        )
    return owner, power_w


def owned_gains(snr_per_watt: Floats, owner: Ints) -> Floats:
    """Each subchannel's gain to its owner; 0 where it is unused."""
    return np.where(owner == UNUSED, 0.0, snr_per_watt[owner, np.arange(len(owner))])


def user_rates_bps(
    snr_per_watt: Floats, owner: Ints, power_w: Floats, subchannel_hz: float
) -> Floats:
    """Shannon rates summed over each user's subchannels (Lin and Wang, eq. 3)."""
    nats = np.log1p(power_w * owned_gains(snr_per_watt, owner))
    per_user = np.bincount(np.maximum(owner, 0), nats, minlength=len(snr_per_watt))
    return per_user * (subchannel_hz / np.log(2))


def describe_allocation(allocation: SubchannelAllocation, rate_bps: Floats, mos: Floats) -> str:
    """For views: a row for each user, then each subchannel's owner."""
    used = allocation.owner != UNUSED
    owner = allocation.owner[used]
    table = user_table(
        {
            "subchannels": np.bincount(owner, minlength=len(mos)),
            "power (mW)": 1e3 * np.bincount(owner, allocation.power_w[used], len(mos)),
            "rate (kbit/s)": rate_bps / 1e3,
            "MOS": mos,
        }
    )
    return f"{table}\nowners:\n{owner_strip(allocation.owner)}"


@kernel
def deliver(
    owner: Ints,
    power: Floats,
    mean_gain: Floats,
    relative_gain: Floats32,
    reported: Floats32,
    fading: Floats32,
    backoff: float,
    subchannel_hz: float,
    rate_bps: Floats,
) -> None:
    """Add the rates at the SNRs `power * mean_gain * relative_gain` to one cell's `rate_bps`.

    A subchannel whose fading is worse than its report, less the margin, carries nothing.
    """
    growth = np.empty(rate_bps.size)  # Π(1 + SNR) − 1, for one logarithm a user
    for index in range(growth.size):
        growth[index] = 0.0
    for n in range(owner.size):
        user = np.uint64(max(owner[n], 0))
        # A factor in place of a branch lets the loads from memory overlap.
        arrives = (owner[n] != UNUSED) & (fading[user, n] >= backoff * reported[user, n])
        snr = (power[n] * arrives) * mean_gain[user] * relative_gain[user, n]
        growth[user] += snr * (1.0 + growth[user])
        if growth[user] > 1e200:
            rate_bps[user] += np.log1p(growth[user]) * (subchannel_hz / np.log(2.0))
            growth[user] = 0.0
    for index in range(growth.size):
        rate_bps[index] += np.log1p(growth[index]) * (subchannel_hz / np.log(2.0))
