"""The compact action of -v1: each user's share of the band over time, and three shared entries.

Within a slot the decoder favours users whose fading is good or whose average lags their share,
and it allows for the report's age when it picks k. It sees no MOS.
"""

import math
from typing import NamedTuple

from qoe_gym.bandwidth.problem import MAX_SNR
from qoe_gym.kernels.arrays import Bools, Floats, Floats32, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.radio.qam import error_free_bits, packet_error_rate, shannon_bits

SHARED_ENTRIES = ("extra_bits", "contrast", "opportunism")
# k lies this · (1 + extra_bits) above the error-free one.
EXTRA_BITS = 0.5
# A slot's share follows the fading to this power, plus opportunism.
_OPPORTUNISM = 2.0
# A user with no average yet gets e^this times the share of one that is on track.
_CATCH_UP_NEPERS = 4.0
# k is chosen for a channel this many standard deviations below what a late report suggests.
_DOUBT = 1.5


class Links(NamedTuple):
    """Arrays `[cell, user]`. k is error-free at the mean SNR, and at the doubted report."""

    steady_bits: Floats
    doubted_bits: Floats
    reported_snr: Floats
    true_snr: Floats
    reported_fading: Floats32  # with one subchannel as a last axis


@kernel
def doubted_bits(mean_snr: float, fading: float, correlation: float) -> float:
    """Given the report h, the channel is ρh plus complex Gaussian noise of power 1 - ρ²."""
    deviation = math.sqrt((1.0 - correlation**2) / 2.0)
    amplitude = max(abs(correlation) * math.sqrt(fading) - _DOUBT * deviation, 0.0)
    return error_free_bits(mean_snr * (amplitude**2 + 0.06 * deviation**2))


@kernel
def rate_links(cells: Ints, mean_snr: Floats, correlation: float, links: Links) -> None:
    for cell in cells:
        for user in range(mean_snr.shape[1]):
            snr = min(mean_snr[cell, user], MAX_SNR / 2)
            fading = links.reported_fading[cell, user, 0]
            links.steady_bits[cell, user] = error_free_bits(snr)
            links.doubted_bits[cell, user] = doubted_bits(snr, fading, correlation)


@kernel
def transmit(
    actions: Floats,
    active: Bools,
    average_bps: Floats,
    weight: Floats,
    total_hz: Floats,
    links: Links,
    packet_bits: float,
    bandwidth_hz: Floats,
    bits_per_symbol: Floats,
    rate_bps: Floats,
) -> None:
    n_users = active.shape[1]
    for cell in range(len(active)):
        action, share = actions[cell], bandwidth_hz[cell]
        extra_bits, contrast, opportunism = action[-3], action[-2], action[-1]
        nepers, total = math.exp(max(contrast, 0.0)), 0.0
        for user in range(n_users):
            share[user] = math.exp(nepers * action[user]) * active[cell, user]
            total += share[user]
        slot_total = 0.0
        for user in range(n_users):
            due_bps = share[user] / total * total_hz[cell] * links.steady_bits[cell, user]
            lag = max(1.0 - average_bps[cell, user] / (due_bps + 1.0), -1.0)
            luck = math.log(links.reported_fading[cell, user, 0] + 1e-6)
            # With no past to average over, neither luck nor lag can be made up for.
            tilt = (_OPPORTUNISM + opportunism) * luck + _CATCH_UP_NEPERS * lag
            share[user] *= math.exp((1.0 - weight[cell, user]) * tilt)
            slot_total += share[user]
        for user in range(n_users):
            share[user] *= total_hz[cell] / slot_total
            bits = links.doubted_bits[cell, user] + EXTRA_BITS * (1.0 + extra_bits)
            bits = min(max(bits, 1.0), shannon_bits(links.reported_snr[cell, user]))
            loss = packet_error_rate(links.true_snr[cell, user], bits, packet_bits)
            bits_per_symbol[cell, user] = bits
            rate_bps[cell, user] = share[user] * bits * (1.0 - loss)
