"""The last step of an LTE sector, as text and as a picture."""

from typing import Any

import numpy as np

from qoe_gym.kernels.arrays import Bools
from qoe_gym.lte.link import TOP_RATE_BPS
from qoe_gym.lte.simulator import LTESimulator
from qoe_gym.simulation.drawing import (
    StepInfo,
    draw_bars,
    draw_mos,
    owner_strip,
    slot_picture,
    slot_text,
    user_table,
)


@slot_text
def describe(simulator: LTESimulator, cell: int, info: StepInfo) -> str:
    owner = simulator.allocation(cell).owner
    active, satisfied = _user_states(simulator, info)
    table = user_table(
        {
            "plan": simulator.plan,
            "blocks": np.bincount(owner[owner >= 0], minlength=len(active)),
            "rate (kbit/s)": np.rint(info["rate_bps"] / 1e3).astype(np.int64),
            "MOS": info["mos"],
            "satisfied": np.where(active, np.where(satisfied, "yes", "no"), "away").tolist(),
        }
    )
    plans = ", ".join(_plan_labels(simulator, info))
    return f"{_headline(info)}\n{plans}\n{table}\nowners:\n{owner_strip(owner)}"


@slot_picture
def draw(blocks: Any, scores: Any, simulator: LTESimulator, cell: int, info: StepInfo) -> None:
    sent_kbps, failed = simulator.sent_bps[cell] / 1e3, np.flatnonzero(simulator.failed[cell])
    draw_bars(blocks, sent_kbps, simulator.allocation(cell).owner, width=0.9)
    blocks.plot(failed, sent_kbps[failed] / 2, "kx")
    blocks.set(
        title=_headline(info),
        xlabel="resource block, in its owner's colour" + " (×: failed)" * bool(len(failed)),
        ylabel="rate (kbit/s)",
        ylim=(0, 1.05 * TOP_RATE_BPS / 1e3),
    )
    draw_mos(scores, info["mos"])
    scores.set_ylim(top=max(5.8, scores.get_ylim()[1]))
    targets, plan = simulator.config.targets(), simulator.plan
    for index, label in zip(np.unique(plan), _plan_labels(simulator, info), strict=True):
        first, last = np.flatnonzero(plan == index)[[0, -1]]
        scores.hlines(targets[index], first - 0.4, last + 0.4, "black", "dashed", linewidth=1)
        scores.axvline(last + 0.5, color="grey", linewidth=0.8)
        scores.text((first + last) / 2, 5.4, label, ha="center", va="center", fontsize=8)
    scores.set_xlabel("user, by plan (dashed: target MOS)")


def _headline(info: StepInfo) -> str:
    verdict = "outage" if info["outage"] else "all quotas met"
    return f"{info['total_rate_bps'] / 1e6:.1f} Mbit/s, {verdict}"


def _user_states(simulator: LTESimulator, info: StepInfo) -> tuple[Bools, Bools]:
    """Who was active, and who was satisfied."""
    active = info.get("active", np.ones(len(simulator.plan), np.bool_))
    average_bps = info["average_rate_bps" if "average_rate_bps" in info else "rate_bps"]
    return active, active & (average_bps >= simulator.required_bps)


def _plan_labels(simulator: LTESimulator, info: StepInfo) -> list[str]:
    """For each plan that has users, the satisfied ones over the quota."""
    plan, (active, satisfied) = simulator.plan, _user_states(simulator, info)
    quota = simulator.config.quotas(plan[active])
    happy = np.bincount(plan[satisfied], minlength=len(quota))
    return [f"plan {index}: {happy[index]}/{quota[index]}" for index in np.unique(plan)]
