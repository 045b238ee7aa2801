"""The owners that the two classical schedulers choose when the powers are fixed."""

import numpy as np

from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.simulation.codec import History


def no_history(n_users: int) -> History:
    """The history of a slot that stands alone."""
    return History(np.arange(n_users), np.zeros(n_users), np.ones(n_users), 0)


def round_robin_owners(n_users: int, n_subchannels: int, turn: int) -> Ints:
    """Subchannels dealt out in turn, going on where the last slot stopped."""
    return (np.arange(n_subchannels) + turn * n_subchannels) % n_users


def proportional_fair_owners(snr: Floats, subchannel_hz: float, history: History) -> Ints:
    """Each subchannel to the user with the largest rate on it over its average rate.

    The average includes this slot, so the choices depend on each other. They are revisited until
    none would raise the sum of the averages' logarithms.
    """
    gained_bps = history.weight[:, None] * subchannel_hz * np.log2(1.0 + snr)
    owner = np.full(snr.shape[1], -1)
    _settle(gained_bps, history.carried_bps + 1e-3, owner)
    return owner


@kernel
def _settle(gained_bps: Floats, average_bps: Floats, owner: Ints) -> None:
    for _ in range(20):
        changed = False
        for n in range(len(owner)):
            former = owner[n]
            if former >= 0:
                average_bps[former] = max(average_bps[former] - gained_bps[former, n], 1e-3)
            best = max(former, 0)
            for k in range(len(average_bps)):
                if gained_bps[k, n] * average_bps[best] > gained_bps[best, n] * average_bps[k]:
                    best = k
            average_bps[best] += gained_bps[best, n]
            owner[n], changed = best, changed or best != former
        if not changed:
            return
