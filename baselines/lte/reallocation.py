"""The last step of RMEC (Algorithm 3) and of RAISES: move spare blocks to unsatisfied users."""

import numpy as np

from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.lte.blocks import user_rates_bps


@kernel
def reallocate(
    rate_bps: Floats, required_bps: Floats, start: Ints, receivers: Ints, strict: bool = False
) -> Ints:
    """Let each receiver in turn take blocks until it is satisfied.

    It takes them in order of its own rate over the owner's, from owners that stay satisfied, and
    leaves those that would carry nothing. If `strict`, the donors are the users who are satisfied
    at the start, and a receiver stops at the first block that its donor cannot spare.
    """
    owner = start.copy()
    total_bps = user_rates_bps(rate_bps, owner)
    is_donor = total_bps >= required_bps
    for user in receivers:
        while total_bps[user] < required_bps[user]:
            best_block, best_ratio = -1, 0.0
            for block in range(len(owner)):
                donor = owner[block]
                donor_bps, own_bps = rate_bps[donor, block], rate_bps[user, block]
                can_spare = total_bps[donor] - donor_bps >= required_bps[donor]
                if own_bps > 0 and (is_donor[donor] if strict else can_spare):
                    ratio = own_bps / donor_bps if donor_bps > 0 else np.inf
                    if ratio > best_ratio:
                        best_block, best_ratio = block, ratio
            if best_block < 0:
                break
            donor = owner[best_block]
            if total_bps[donor] - rate_bps[donor, best_block] < required_bps[donor]:
                break
            total_bps[donor] -= rate_bps[donor, best_block]
            total_bps[user] += rate_bps[user, best_block]
            owner[best_block] = user
    return owner
