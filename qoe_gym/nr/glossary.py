"""What each entry of an action and of an observation means. The docs' tables show these texts."""

from qoe_gym.nr.rules import RULES
from qoe_gym.nr.state import SERVICES

_FAIRNESS = "The power of the mean rate R is a + 1: max-rate at −1, and proportional fair at 0."
_POWER = "Cell L's power on third n of the band is {} times the even one, within the cell's total."

ACTIONS = {
    "weight": "Multiplies the user's metric by exp(6 s a).",
    **{f"{name}_weight": f"Multiplies the metrics of {name} by exp(3 s a)." for name in SERVICES},
    "fairness": f"{_FAIRNESS} It leaves voice alone.",
    "urgency": "Scales the EXP rule's exponent by s a: no delay term at 0, the published one at 1.",
    "spread": "Sets s = 4^(a − 1), which scales every entry but `fairness`.",
    "cellL.power[n]": _POWER.format("(1 + s a)²"),
    "share": "The slice is guaranteed s max(a, 0)² of the blocks while it has bits to send.",
    "slice_weight": "Multiplies its metrics by exp(3 s a).",
    "slice_fairness": "Adds s a to the power of R, within 0 to 2.",
}

_RULE = {
    "fairness": _FAIRNESS,
    "urgency": "Scales the rule's delay term by 2 a: the published rule at 0.5.",
    "rule": f"[−1, 1] in equal bins: {', '.join(RULES)}.",
}
DIRECT = {
    "weight": "Multiplies the user's metric by exp(6 a).",
    "share": "The slice is guaranteed max(a, 0)² of the blocks while it has bits to send.",
    "slice_weight": "Multiplies its metrics by exp(3 a).",
    **_RULE,
    **{f"cellL.{name}": f"`{name}`, for cell L." for name in _RULE},
    "cellL.power[n]": _POWER.format("(1 + a)²"),
    "wmmse": "Above 0, 32 a rounds of WMMSE set the powers in every slot.",
    "by_queues": "Above 0, the shares follow the queues in every slot.",
}

FEATURES = {
    "active": "1 during the user's session. Outside it, the whole block is 0.",
    **{name: f"1 for {name}." for name in SERVICES},
    "rate": "ln(the reported rate on the whole band, in units of 2 bits a symbol) / 2.",
    "backlog": "q(the time that the queue would take at that rate, in units of 50 ms).",
    "wait": "q(the oldest packet's wait, in units of 200 ms).",
    "block_share": "Twice its share of the last step's blocks.",
    "forecast": "(The forecast of its final MOS − 3) / 2.",
    "lost": "q(the percentage of its packets that were lost or late).",
    "buffer": "A video's buffer as a share of its size.",
    "n_done": "q(the pages or files that have arrived).",
    "time_left": "q(the seconds left in the session).",
    "cell": "Its cell, from −1 for the first to 1 for the last.",
    "rival_share": "The other simulated cells' share of its noise and interference.",
    "cell_waiting": "`waiting` of its cell.",
    "cell_gaming": "`gaming_load` of its cell.",
    "n_active": "q(the slice's users).",
    "n_waiting": "q(those with a queue).",
    "best_rate": "The highest `rate` among them.",
    "worst_rate": "The lowest.",
    "busy": "The share of the last step's blocks that were used.",
    "waiting": "q(the users who wait for a page, a file or a chunk).",
    "gaming_load": "q(twice the share of the band that the games need).",
    **{f"{name}[n]": f"`{name}` of cell n." for name in ("busy", "waiting", "gaming_load")},
    "progress": "The share of the episode that has passed.",
}
