"""The last step of a bandwidth cell, as text and as a picture."""

from typing import Any

import numpy as np

from qoe_gym.bandwidth.simulator import BandwidthSimulator
from qoe_gym.simulation.drawing import (
    StepInfo,
    draw_score,
    slot_picture,
    slot_text,
    user_colours,
    user_table,
)


@slot_text
def describe(simulator: BandwidthSimulator, cell: int, info: StepInfo) -> str:
    allocation = simulator.allocation(cell)
    sent_bps = allocation.bandwidth_hz * allocation.bits_per_symbol
    table = user_table(
        {
            "bandwidth (MHz)": allocation.bandwidth_hz / 1e6,
            "bits/symbol": allocation.bits_per_symbol,
            "lost (%)": 100 * (sent_bps - info["rate_bps"]) / np.maximum(sent_bps, 1e-9),
            "rate (Mbit/s)": info["rate_bps"] / 1e6,
            "MOS": info["mos"],
        }
    )
    return f"{_summary(info)}, on {info['total_bandwidth_hz'] / 1e6:.1f} MHz\n{table}"


@slot_picture
def draw(band: Any, scores: Any, simulator: BandwidthSimulator, cell: int, info: StepInfo) -> None:
    allocation = simulator.allocation(cell)
    users = np.flatnonzero(allocation.bandwidth_hz > 0)
    width_mhz, bits = allocation.bandwidth_hz[users] / 1e6, allocation.bits_per_symbol[users]
    delivered = info["rate_bps"][users] / allocation.bandwidth_hz[users]
    left_mhz, colours = np.cumsum(width_mhz) - width_mhz, user_colours(users)
    band.bar(left_mhz, bits, width_mhz, align="edge", color=colours, alpha=0.3)
    band.bar(left_mhz, delivered, width_mhz, align="edge", color=colours)
    total_mhz = info["total_bandwidth_hz"] / 1e6
    full_mhz = max(simulator.config.max_bandwidth_hz / 1e6, total_mhz)
    band.axvspan(total_mhz, full_mhz, facecolor="0.92", edgecolor="0.7", hatch="//")
    band.set(
        xlim=(0, full_mhz),
        ylim=(0, max(15.0, 1.05 * bits.max(initial=0.0))),
        xlabel="bandwidth (MHz), in its owner's colour; pale: packets lost; hatched: unavailable",
        ylabel="bits per symbol",
    )
    draw_score(scores, info["mos"], info["mean_mos"], _summary(info))


def _summary(info: StepInfo) -> str:
    return f"mean MOS {info['mean_mos']:.2f}, σ/μ {info['sigma_over_mu']:.2f}"
