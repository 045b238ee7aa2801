"""From an action to an allocation, and on to the rates that arrive."""

import numpy as np

from qoe_gym.kernels.arrays import Bools, Floats, Floats32, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.radio.shares import ascending_order, free_all, take_best, water_fill, whole_shares
from qoe_gym.simulation.direct import decode_owners, decode_powers
from qoe_gym.simulation.subchannels import deliver

# A compact entry of ±1 scales a user's subchannel share, or its power per subchannel, by e^±this.
SHARE_NEPERS = 3.0
DENSITY_NEPERS = 3.0


@kernel
def _decode_compact(
    action: Floats,
    active: Bools,
    mean_per_watt: Floats,
    fading: Floats32,
    budget_w: float,
    owner: Ints,
    power_w: Floats,
) -> None:
    """Weakest first, each user takes its share of the best free subchannels and water-fills.

    Users take half their share at a time, so that the last is not left with only deep fades.
    """
    n_users, n_subchannels = fading.shape
    weight = np.empty(n_users)
    for user in range(n_users):
        weight[user] = np.exp(SHARE_NEPERS * action[2 * user]) if active[user] else 0.0
    counts = whole_shares(weight, n_subchannels, 1)
    free = free_all(owner)
    order, total = ascending_order(mean_per_watt), 0.0
    for user in order:
        take_best(fading[user], counts[user] - counts[user] // 2, user, free, owner)
    for user in order:
        take_best(fading[user], counts[user] // 2, user, free, owner)
        weight[user] = counts[user] * np.exp(DENSITY_NEPERS * action[2 * user + 1])
        total += weight[user]
    for user in range(n_users):
        weight[user] *= budget_w / total
    snr_per_watt = np.empty(n_subchannels)
    for n in range(n_subchannels):
        snr_per_watt[n] = mean_per_watt[owner[n]] * fading[owner[n], n]
    water_fill(owner, snr_per_watt, weight, power_w)


@kernel
def transmit(
    cells: Ints,
    actions: Floats,
    direct: bool,
    active: Bools,
    mean_per_watt: Floats,
    reported: Floats32,
    fading: Floats32,
    backoff: float,
    budget_w: float,
    subchannel_hz: float,
    owners: Ints,
    powers_w: Floats,
    rate_bps: Floats,
) -> None:
    """Add eq. 3's rates to `rate_bps`."""
    n_subchannels = fading.shape[2]
    for cell in cells:
        action, owner, power_w = actions[cell], owners[cell], powers_w[cell]
        if direct:
            decode_owners(action[:n_subchannels], active[cell], owner)
            decode_powers(action[n_subchannels:], owner, budget_w, power_w)
        else:
            _decode_compact(
                action, active[cell], mean_per_watt[cell], reported[cell], budget_w, owner, power_w
            )
        deliver(
            owner, power_w, mean_per_watt[cell], reported[cell], reported[cell], fading[cell],
            backoff, subchannel_hz, rate_bps[cell],
        )  # fmt: skip
