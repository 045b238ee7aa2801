"""An OFDM or cognitive-radio slot in the units that the shared solvers use."""

from typing import NamedTuple

import numpy as np

from qoe_gym.kernels.arrays import Floats

# A subchannel below this SNR at full power counts as dead: it carries under a bit a year.
MIN_SNR = 1e-12


class Slot(NamedTuple):
    """Power is a share x of the budget, and a rate is in nats per symbol, Σ ln(1 + gain x).

    `gain[K, N]` is the SNR with the whole budget. The constraints are `load @ x <= 1`: row 0 is
    the budget and each further row a primary user's interference limit.
    """

    gain: Floats
    load: Floats
    power_w: float
    bps_per_nat: float


def make_slot(
    snr_per_watt: Floats, power_w: float, subchannel_hz: float, load_per_watt: Floats | None = None
) -> Slot:
    gain = snr_per_watt * power_w
    load = np.ones((1, gain.shape[1]))
    if load_per_watt is not None:
        load = np.concatenate((load, load_per_watt[load_per_watt.any(axis=1)] * power_w))
    gain[gain < MIN_SNR * load.max(axis=0)] = 0.0
    return Slot(gain, load, power_w, subchannel_hz / np.log(2))
