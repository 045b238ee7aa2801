"""From an action to an allocation, and on to the rates that arrive. Each user has two entries."""

import math

import numpy as np

from qoe_gym.kernels.arrays import Bools, Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.radio.qam import packet_error_rate, shannon_bits

# A compact share of -this or less gets no bandwidth, so giving up on a user survives noise.
_SHARE_OFFSET = 0.9
# A compact modulation a adds this · (1 - e^-a) bits to the error-free k. Its steps are finest
# at the top, where a tenth of a bit nearly triples the packet errors.
_EXTRA_BITS = 1.5


def encode_compact(bandwidth_hz: Floats, extra_bits: Floats) -> Floats:
    """`[user, 2]`. Only the shares' ratios matter: the largest is anchored inside the range."""
    relative = bandwidth_hz / max(bandwidth_hz.max(), 1e-30)
    share = np.where(relative > 0, _SHARE_OFFSET * (2.0 * relative - 1.0), -1.0)
    modulation = -np.log(np.maximum(1.0 - extra_bits / _EXTRA_BITS, 1e-9))
    return np.column_stack([share, modulation]).clip(-1.0, 1.0)


def encode_direct(share: Floats, bits: Floats, lowest: Floats, highest: Floats) -> Floats:
    position = (bits - lowest) / np.maximum(highest - lowest, 1e-30)
    return (2.0 * np.column_stack([np.sqrt(share), position]) - 1.0).clip(-1.0, 1.0)


@kernel
def _decode_shares(
    action: Floats, direct: bool, active: Bools, total_hz: float, bandwidth_hz: Floats
) -> None:
    """Compact shares always fill the band. Direct ones shrink only if they overfill it."""
    total, n_active = 0.0, 0
    for user in range(active.size):
        entry = action[2 * user]
        share = ((entry + 1.0) * 0.5) ** 2 if direct else max(entry + _SHARE_OFFSET, 0.0)
        bandwidth_hz[user] = share if active[user] else 0.0
        total += bandwidth_hz[user]
        n_active += active[user]
    for user in range(active.size):
        if direct:
            bandwidth_hz[user] *= total_hz / max(total, 1.0)
        elif total > 0.0:
            bandwidth_hz[user] *= total_hz / total
        else:
            bandwidth_hz[user] = total_hz * active[user] / n_active


@kernel
def transmit(
    cells: Ints,
    actions: Floats,
    direct: bool,
    active: Bools,
    total_hz: Floats,
    reported_snr: Floats,
    safe_bits: Floats,
    true_snr: Floats,
    packet_bits: float,
    bandwidth_hz: Floats,
    bits_per_symbol: Floats,
    rate_bps: Floats,
) -> None:
    """k is kept within what the report allows, and the true SNR decides how much arrives."""
    for cell in cells:
        _decode_shares(actions[cell], direct, active[cell], total_hz[cell], bandwidth_hz[cell])
        for user in range(active.shape[1]):
            entry = actions[cell, 2 * user + 1]
            highest = shannon_bits(reported_snr[cell, user])
            if direct:
                bits = 1.0 + (highest - 1.0) * (entry + 1.0) * 0.5
            else:
                bits = safe_bits[cell, user] - _EXTRA_BITS * math.expm1(-entry)
            bits_per_symbol[cell, user] = bits = min(max(bits, 1.0), highest)
            loss = packet_error_rate(true_snr[cell, user], bits, packet_bits)
            rate_bps[cell, user] = bandwidth_hz[cell, user] * bits * (1.0 - loss)
