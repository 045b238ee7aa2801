"""The last step of an OFDM cell, as text and as a picture."""

from typing import TYPE_CHECKING

import numpy as np

from qoe_gym.core.drawing import draw_mos, draw_powers, owner_strip, user_table
from qoe_gym.ofdm.simulator import OFDMSimulator

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def describe(simulator: OFDMSimulator, cell: int) -> str:
    info = simulator.last_info(cell)
    if info is None:
        return "no allocation yet"
    allocation, n_users = simulator.allocation(cell), simulator.config.n_users
    used = allocation.owner >= 0
    owner = allocation.owner[used]
    table = user_table(
        {
            "subchannels": np.bincount(owner, minlength=n_users),
            "power (mW)": 1e3 * np.bincount(owner, allocation.power_w[used], n_users),
            "rate (kbit/s)": info["rate_bps"] / 1e3,
            "MOS": info["mos"],
        }
    )
    return f"lowest MOS {info['min_mos']:.2f}\n{table}\nowners:\n{owner_strip(allocation.owner)}"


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
