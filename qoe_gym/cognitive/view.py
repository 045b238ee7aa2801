"""The last step of a cognitive-radio cell, as text and as a picture."""

from typing import Any

from qoe_gym.cognitive.simulator import CognitiveSimulator
from qoe_gym.simulation.drawing import StepInfo, draw_powers, draw_score, slot_picture, slot_text
from qoe_gym.simulation.subchannels import describe_allocation


@slot_text
def describe(simulator: CognitiveSimulator, cell: int, info: StepInfo) -> str:
    table = describe_allocation(simulator.allocation(cell), info["rate_bps"], info["mos"])
    bands = [
        f"primary user {index}: subchannels {first} to {first + width - 1}, "
        + _state(simulator, cell, index)
        for index, (first, width) in enumerate(simulator.primary.band[cell])
    ]
    lines = [f"mean MOS {info['mean_mos']:.2f}", table]
    return "\n".join(lines + bands)


@slot_picture
def draw(
    powers: Any, scores: Any, simulator: CognitiveSimulator, cell: int, info: StepInfo
) -> None:
    allocation = simulator.allocation(cell)
    draw_powers(powers, allocation.owner, allocation.power_w)
    bands = simulator.primary.band[cell]
    for index, (first, width) in enumerate(bands):
        powers.axvspan(
            first - 0.5,
            first + width - 0.5,
            facecolor="0.88" if simulator.last_primary_on[cell, index] else "none",
            edgecolor="0.6",
            hatch=("//", "\\\\")[index % 2],
            zorder=-1,
            label=f"primary user {index}: {_state(simulator, cell, index)}",
        )
    if 0 < len(bands) <= 4:
        powers.legend(
            loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False, fontsize="small"
        )
    draw_score(scores, info["mos"], info["mean_mos"], f"mean MOS {info['mean_mos']:.2f}")


def _state(simulator: CognitiveSimulator, cell: int, index: int) -> str:
    if not simulator.last_primary_on[cell, index]:
        return "off"
    return f"{simulator.last_interference[cell, index]:.0%} of its limit"
