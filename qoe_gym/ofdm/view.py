"""The last step of an OFDM cell, as text and as a picture."""

from typing import TYPE_CHECKING

from qoe_gym.ofdm.simulator import OFDMSimulator
from qoe_gym.simulation.drawing import draw_mos, draw_powers
from qoe_gym.simulation.subchannels import describe_allocation

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def describe(simulator: OFDMSimulator, cell: int) -> str:
    info = simulator.last_info(cell)
    if info is None:
        return "no allocation yet"
    table = describe_allocation(simulator.allocation(cell), info["rate_bps"], info["mos"])
    return f"lowest MOS {info['min_mos']:.2f}\n{table}"


def draw(figure: "Figure", simulator: OFDMSimulator, cell: int) -> None:
    powers, scores = figure.subplots(2, 1)
    info = simulator.last_info(cell)
    if info is None:
        powers.set_title("no allocation yet")
        return
    allocation = simulator.allocation(cell)
    draw_powers(powers, allocation.owner, allocation.power_w)
    draw_mos(scores, info["mos"])
    scores.axhline(info["min_mos"], color="black", linestyle="--", linewidth=1)
    scores.set_title(f"lowest MOS {info['min_mos']:.2f}")
