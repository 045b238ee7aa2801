"""The scheduling rules. A block goes to the user with the largest factor × value of the block."""

import math

from qoe_gym.kernels.jit import kernel

RULES = ("round-robin", "edf", "m-lwdf", "log-rule", "exp-rule", "exp-pf", "proportional-fair")
ROUND_ROBIN, EDF, M_LWDF, LOG_RULE, EXP_RULE, EXP_PF, PROPORTIONAL_FAIR = range(len(RULES))
LOSS_DECADES = 2.0  # -lg of the loss that real-time flows allow: a = this / budget


@kernel
def delay_factor(
    rule: int, urgency: float, used: float, left_s: float, mean_used: float, mean_wait_s: float
) -> float:
    """For a real-time flow whose oldest packet has `used` that share of its budget.

    The means are over the cell's waiting real-time flows. An `urgency` of 1 is the published rule.
    """
    if rule == EXP_RULE:
        return math.exp(6.0 * urgency * used / (1.0 + math.sqrt(mean_wait_s)))
    urgency = max(urgency, 0.0)
    if rule == M_LWDF:
        return (LOSS_DECADES * used) ** urgency
    if rule == EXP_PF:
        mean = LOSS_DECADES * urgency * mean_used
        return math.exp((LOSS_DECADES * urgency * used - mean) / (1.0 + math.sqrt(mean)))
    if rule == LOG_RULE:
        return math.log(1.1 + 5.0 * urgency * used)
    return left_s**-urgency if rule == EDF else 1.0
