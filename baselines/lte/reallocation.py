"""The last step of RMEC (Algorithm 3) and of RAISES: move spare blocks to unsatisfied users."""

import numpy as np

from qoe_gym.core.arrays import Floats, Ints
from qoe_gym.core.jit import kernel
from qoe_gym.lte.blocks import user_rates_bps


@kernel
def reallocate(rate_bps: Floats, required_bps: Floats, start: Ints, receivers: Ints) -> Ints:
    """Let each receiver in turn take blocks until it is satisfied.

    It takes them in order of its own rate over the owner's, from owners that stay satisfied, and
    leaves those that would carry nothing.
    """
    owner = start.copy()
    total_bps = user_rates_bps(rate_bps, owner)
    for user in receivers:
        while total_bps[user] < required_bps[user]:
            best_block, best_ratio = -1, 0.0
            for block in range(len(owner)):
                donor = owner[block]
                donor_bps, own_bps = rate_bps[donor, block], rate_bps[user, block]
                if own_bps > 0 and total_bps[donor] - donor_bps >= required_bps[donor]:
                    ratio = own_bps / donor_bps if donor_bps > 0 else np.inf
                    if ratio > best_ratio:
                        best_block, best_ratio = block, ratio
            if best_block < 0:
                break
            total_bps[owner[best_block]] -= rate_bps[owner[best_block], best_block]
            total_bps[user] += rate_bps[user, best_block]
            owner[best_block] = user
    return owner
