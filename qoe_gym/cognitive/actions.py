"""From an action to an allocation, and on to the rates that arrive."""

import numpy as np

from qoe_gym.cognitive.limits import scale_into_limits, spend_within_limits
from qoe_gym.kernels.arrays import Bools, Floats, Floats32, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.radio.shares import ascending_order, free_all, take_best, water_fill, whole_shares
from qoe_gym.simulation.direct import decode_owners, decode_powers
from qoe_gym.simulation.subchannels import deliver

# A compact entry of ±1 scales a user's power per subchannel by e^±this.
DENSITY_NEPERS = 2.5
_FITTING_ROUNDS = 5


@kernel
def _decode_compact(
    action: Floats,
    active: Bools,
    mean_snr: Floats,
    clarity: Floats32,
    load: Floats,
    even_price: Floats,
    even_share: Floats,
    owner: Ints,
    share: Floats,
) -> None:
    """Weakest first, each user takes its share of the best free subchannels and water-fills.

    Both count a subchannel's gain at the even power that the interference limits leave it.
    """
    n_users, n_subchannels = clarity.shape
    weight = np.empty(n_users)
    for user in range(n_users):
        weight[user] = (1.0 + action[2 * user]) ** 2 + 1e-9 if active[user] else 0.0
    counts = whole_shares(weight, n_subchannels, 0)
    free = free_all(owner)
    quality, total = np.empty(n_subchannels, np.float32), 0.0
    for user in ascending_order(mean_snr):
        for n in range(n_subchannels):
            quality[n] = clarity[user, n] * even_share[n]
        take_best(quality, counts[user], user, free, owner)
        weight[user] = counts[user] * np.exp(DENSITY_NEPERS * action[2 * user + 1])
        total += weight[user]
    for user in range(n_users):
        weight[user] /= total
    gain, spending = np.empty(n_subchannels), np.empty(n_subchannels)
    for n in range(n_subchannels):
        gain[n] = mean_snr[owner[n]] * clarity[owner[n], n] * even_share[n] * n_subchannels
    water_fill(owner, gain, weight, spending)
    spend_within_limits(load, spending, _FITTING_ROUNDS, even_price.copy(), share)


@kernel
def transmit(
    cells: Ints,
    actions: Floats,
    direct: bool,
    active: Bools,
    mean_snr: Floats,
    clarity: Floats32,
    reported: Floats32,
    fading: Floats32,
    backoff: float,
    load: Floats,
    even_price: Floats,
    even_share: Floats,
    subchannel_hz: float,
    owners: Ints,
    shares: Floats,
    rate_bps: Floats,
) -> None:
    """Add eq. 7's rates to `rate_bps`.

    `mean_snr` is with the whole budget, and powers are shares of it.
    """
    n_subchannels = fading.shape[2]
    for cell in cells:
        action, owner, share = actions[cell], owners[cell], shares[cell]
        if direct:
            decode_owners(action[:n_subchannels], active[cell], owner)
            decode_powers(action[n_subchannels:], owner, 1.0, share)
            scale_into_limits(load[cell], share)
        else:
            _decode_compact(
                action, active[cell], mean_snr[cell], clarity[cell], load[cell], even_price[cell],
                even_share[cell], owner, share,
            )  # fmt: skip
        deliver(
            owner, share, mean_snr[cell], clarity[cell], reported[cell], fading[cell], backoff,
            subchannel_hz, rate_bps[cell],
        )  # fmt: skip


@kernel
def measure_interference(load: Floats, shares: Floats, interference: Floats, worst: Floats) -> None:
    """Fill each primary user's interference over its limit, and each cell's largest."""
    for cell in range(len(load)):
        worst[cell] = 0.0
        for primary in range(interference.shape[1]):
            used = 0.0
            for n in range(shares.shape[1]):
                used += load[cell, 1 + primary, n] * shares[cell, n]
            interference[cell, primary] = used
            worst[cell] = max(worst[cell], used)
