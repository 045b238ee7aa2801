"""The rules by which the base station weighs a viewer. The slot's optimum does the rest."""

import math
from typing import NamedTuple, get_args

from qoe_gym.dash.config import Scheduler
from qoe_gym.dash.session import Record
from qoe_gym.kernels.jit import kernel

SCHEDULERS: tuple[str, ...] = get_args(Scheduler)
_BSOP, _PWF, _GRADIENT = range(len(SCHEDULERS))


class SchedulerTuning(NamedTuple):
    """The schedulers' constants. `floor_s` is the "small constant" of eq. 12; for `gradient`,

    ln weight = ln α − fairness · ln(average rate) − relief · fill + urgency · e^(−buffer/urgent_s)

    With `fairness` 1 and no more, that is the marginal quality of the average rate. The buffer's
    terms stand for the marginal cost of a stall, and `startup` is added until playback begins.
    """

    fairness: float = 2.0
    relief: float = 1.0
    urgency: float = 2.0
    urgent_s: float = 3.0
    startup: float = 2.0
    floor_s: float = 0.01


TUNED = SchedulerTuning()


@kernel
def scheduler_weight(
    rule: int,
    player: Record,
    buffer_s: float,
    average_bps: float,
    sensitivity: float,
    is_playing: bool,
    tuning: SchedulerTuning,
) -> float:
    """The weight that `SCHEDULERS[rule]` gives a viewer, up to a factor common to all."""
    if rule == _BSOP:
        return max(math.log(player.buffer_s / (buffer_s + tuning.floor_s)), 0.0)
    scarcity = player.unit_bps / max(average_bps, 1e-4 * player.unit_bps)
    if rule == _PWF:
        return scarcity
    span = math.log(player.bitrate_bps[player.n_rungs - 1] / player.bitrate_bps[0])
    log_weight = tuning.fairness * math.log(scarcity) - tuning.relief * buffer_s / player.buffer_s
    log_weight += tuning.urgency * math.exp(-buffer_s / tuning.urgent_s)
    log_weight += 0.0 if is_playing else tuning.startup
    return max(sensitivity, 0.01) / max(span, 0.01) * math.exp(log_weight)
