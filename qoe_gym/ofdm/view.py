"""The last step of an OFDM cell, as text and as a picture."""

from typing import Any

from qoe_gym.ofdm.simulator import OFDMSimulator
from qoe_gym.simulation.drawing import StepInfo, draw_powers, draw_score, slot_picture, slot_text
from qoe_gym.simulation.subchannels import describe_allocation


@slot_text
def describe(simulator: OFDMSimulator, cell: int, info: StepInfo) -> str:
    table = describe_allocation(simulator.allocation(cell), info["rate_bps"], info["mos"])
    return f"lowest MOS {info['min_mos']:.2f}\n{table}"


@slot_picture
def draw(powers: Any, scores: Any, simulator: OFDMSimulator, cell: int, info: StepInfo) -> None:
    allocation = simulator.allocation(cell)
    draw_powers(powers, allocation.owner, allocation.power_w)
    draw_score(scores, info["mos"], info["min_mos"], f"lowest MOS {info['min_mos']:.2f}")
