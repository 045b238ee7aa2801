"""The session in plain Python, written as the paper tells it: a buffer that drains slot by slot."""

import math
from dataclasses import dataclass, field

import numpy as np

from qoe_gym.kernels.streams import subkey, uniform_at


@dataclass
class Viewer:
    key: int
    ladder: tuple
    buffer_limit_s: float
    arrival_slot: int = 0
    buffer_s: float = 0.0
    stall_s: float = 0.0
    startup_s: float = 0.0
    missing_bits: float | None = None
    delay_slots: int = 0
    rungs: list = field(default_factory=list)
    landed: list = field(default_factory=list)


def run_slot(viewers, slot, config, n_chunks, rungs, rates_for):
    """`rates_for(has_data)` returns each viewer's bit/s in this slot."""
    for viewer, rung in zip(viewers, rungs, strict=True):
        has_room = viewer.buffer_s + config.segment_s <= viewer.buffer_limit_s + 1e-9
        wants = slot >= viewer.arrival_slot and len(viewer.rungs) < n_chunks
        if wants and has_room and viewer.missing_bits is None:
            draw = uniform_at(subkey(viewer.key, 0), len(viewer.rungs))
            viewer.delay_slots = round(-config.request_delay_s * math.log(draw) / config.slot_s)
            viewer.missing_bits = viewer.ladder[rung] * config.segment_s
            viewer.rungs.append(rung)
    has_data = np.array([v.missing_bits is not None and v.delay_slots <= 0 for v in viewers])
    for viewer, receives, rate in zip(viewers, has_data, rates_for(has_data), strict=True):
        viewer.delay_slots -= 1
        if slot < viewer.arrival_slot:
            continue
        if not viewer.landed:
            viewer.startup_s += config.slot_s
        elif len(viewer.landed) < n_chunks:
            viewer.stall_s += max(config.slot_s - viewer.buffer_s, 0.0)
        viewer.buffer_s = max(viewer.buffer_s - config.slot_s, 0.0)
        if receives:
            viewer.missing_bits -= rate * config.slot_s
            if viewer.missing_bits <= 1e-6:
                viewer.missing_bits = None
                viewer.buffer_s += config.segment_s
                viewer.landed.append(slot + 1)


def qoe_from_log(simulator, user, cell=0):
    """Eqs. 2 to 6 from the chunk log alone, for a viewer that has all its chunks."""
    config, log = simulator.config, simulator.chunks[cell, user]
    ladder = simulator.players.records["bitrate_bps"][user]
    ladder, segment_s = ladder[ladder > 0], simulator.players.records["segment_s"][user]
    alpha = np.broadcast_to(config.quality_alpha, config.n_users)[user]
    beta = np.broadcast_to(config.quality_beta, config.n_users)[user]
    top = alpha * math.log(ladder[-1] / 1e3) + beta
    screen = simulator.viewers["screen"][cell, user]
    quality = top + screen * alpha * np.log(ladder[log["rung"]] / ladder[-1])
    landed_s = log["finish_slot"] * config.slot_s
    buffer_s, stall_s = segment_s, 0.0
    for gap_s in np.diff(landed_s):
        stall_s += max(gap_s - buffer_s, 0.0)
        buffer_s = max(buffer_s - gap_s, 0.0) + segment_s
    startup_s = landed_s[0] - log["request_slot"][0] * config.slot_s
    stable = quality.mean() - 0.2 * quality.var() - 300 * stall_s / (len(log) * segment_s)
    return stable if config.qoe == "stable" else stable - 20 * startup_s
