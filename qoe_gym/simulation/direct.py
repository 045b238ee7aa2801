"""Direct actions that name an owner and a power for each subchannel."""

import numpy as np

from qoe_gym.kernels.arrays import Bools, Floats, Ints
from qoe_gym.kernels.jit import kernel


@kernel
def decode_owners(action: Floats, active: Bools, owner: Ints) -> None:
    """Cut [-1, 1] into one bin for each user. An inactive user's subchannel is unused (-1)."""
    for n in range(owner.size):
        user = min(int((action[n] + 1.0) * 0.5 * active.size), active.size - 1)
        owner[n] = user if active[user] else -1


def encode_owners(owner: Ints, users: Ints, n_users: int) -> Floats:
    """The centres of the bins of `users[owner]`. An unused subchannel needs zero power too."""
    return (2.0 * users[np.maximum(owner, 0)] + 1.0) / n_users - 1.0


@kernel
def decode_powers(action: Floats, owner: Ints, budget_w: float, power_w: Floats) -> None:
    """budget · ((a + 1) / 2)⁴, scaled down together if they overspend.

    The fourth power lets float32 resolve powers many decades below the budget.
    """
    total = 0.0
    for n in range(owner.size):
        power_w[n] = ((action[n] + 1.0) * 0.5) ** 4 if owner[n] >= 0 else 0.0
        total += power_w[n]
    for n in range(owner.size):
        power_w[n] *= budget_w / max(total, 1.0)


def encode_powers(power_w: Floats, owner: Ints, budget_w: float) -> Floats:
    return np.where(owner >= 0, 2.0 * np.sqrt(np.sqrt(power_w / budget_w)) - 1.0, -1.0)
