"""The three objectives, as one score: the mean MOS less a weight times a standard deviation."""

import math
from typing import Literal, get_args

from qoe_gym.kernels.arrays import Bools, Floats
from qoe_gym.kernels.jit import kernel

Objective = Literal["mean", "fair", "degradation"]
OBJECTIVES: tuple[Objective, ...] = get_args(Objective)
MEASURES = ("mean_mos", "min_mos", "outage", "sigma_over_mu", "packet_error_rate")


@kernel
def measure(
    mos: Floats,
    reference_mos: Floats,
    spread_weight: float,
    active: Bools,
    sent_bps: Floats,
    delivered_bps: Floats,
    measures: Floats,
) -> float:
    """Return μ - cσ of the active users, and fill in the `MEASURES`.

    σ is that of the MOS less the reference: 0 in eq. 24, and the previous MOS in eq. 25.
    """
    count, total, total_change, lowest, sent, lost = 0, 0.0, 0.0, math.inf, 0.0, 0.0
    for user in range(mos.size):
        if active[user]:
            count += 1
            total += mos[user]
            total_change += mos[user] - reference_mos[user]
            lowest = min(lowest, mos[user])
            sent += sent_bps[user]
            lost += sent_bps[user] - delivered_bps[user]
    squares = 0.0
    for user in range(mos.size):
        if active[user]:
            squares += (mos[user] - reference_mos[user] - total_change / count) ** 2
    mean, spread = total / count, math.sqrt(squares / count)
    measures[0], measures[1], measures[2] = mean, lowest, lowest <= 1.0
    measures[3] = spread / max(mean, 1e-12)
    measures[4] = lost / sent if sent > 0.0 else 0.0
    return mean - spread_weight * spread
