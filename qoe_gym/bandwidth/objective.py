"""The three objectives, as one score: the mean MOS less a weight times a standard deviation."""

import math
from typing import Literal, get_args

from qoe_gym.core.arrays import Bools, Floats
from qoe_gym.core.jit import kernel

Objective = Literal["mean", "fair", "degradation"]
OBJECTIVES: tuple[Objective, ...] = get_args(Objective)


@kernel
def mean_and_spread(mos: Floats, reference_mos: Floats, active: Bools) -> tuple[float, float]:
    """The active users' mean MOS, and the standard deviation of their MOS less the reference.

    These are μ and σ of eq. 24 (a reference of 0) and of eq. 25 (the previous MOS).
    """
    count, total, total_change = 0, 0.0, 0.0
    for user in range(mos.size):
        if active[user]:
            count += 1
            total += mos[user]
            total_change += mos[user] - reference_mos[user]
    if count == 0:
        return 0.0, 0.0
    squares = 0.0
    for user in range(mos.size):
        if active[user]:
            squares += (mos[user] - reference_mos[user] - total_change / count) ** 2
    return total / count, math.sqrt(squares / count)
