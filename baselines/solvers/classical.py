"""The two classical schedulers on subchannels, with the powers given."""

from typing import Any

import numpy as np

from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.simulation.codec import History
from qoe_gym.simulation.subchannels import SubchannelAllocation


def round_robin(problem: Any, power_w: Floats, history: History | None) -> SubchannelAllocation:
    """Subchannels dealt out in turn, going on where the last slot stopped."""
    n_users, n_subchannels = problem.snr_per_watt.shape
    first = n_subchannels * (history.turn if history else 0)
    return SubchannelAllocation((first + np.arange(n_subchannels)) % n_users, power_w)


def proportional_fair(
    problem: Any, power_w: Floats, history: History | None
) -> SubchannelAllocation:
    """Each subchannel to the user with the largest rate on it over its average rate.

    The average includes this slot, so the choices depend on each other. They are revisited until
    none would raise the sum of the averages' logarithms.
    """
    snr = problem.snr_per_watt * power_w
    history = history or History(np.arange(len(snr)), np.zeros(len(snr)), np.ones(len(snr)), 0)
    gained_bps = history.weight[:, None] * problem.subchannel_hz * np.log2(1.0 + snr)
    owner = np.full(snr.shape[1], -1)
    _settle(gained_bps, history.carried_bps + 1e-3, owner)
    return SubchannelAllocation(owner, power_w)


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
