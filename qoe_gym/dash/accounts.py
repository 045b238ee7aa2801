"""What a step has earned. A viewer's rewards add up to its QoE, whatever the actions."""

import numpy as np

from qoe_gym.dash.session import buffer_s, is_active, measures, quality_of
from qoe_gym.kernels.arrays import Floats
from qoe_gym.kernels.jit import kernel
from qoe_gym.mos.streaming import session_qoe

ACCEPTABLE_QOE = 50.0  # the paper's threshold

VIEWER_INFO = ("qoe", "viewer_reward", "rate_bps", "bitrate_bps", "buffer_s", "active")
CELL_INFO = (
    "quality", "variance", "rebuffering", "startup_s", "unfinished", "outage", "time_s", "reward",
)  # fmt: skip


@kernel
def settle(
    players: np.ndarray,
    clocks: np.ndarray,
    viewers: np.ndarray,
    pay_by_chunk: bool,
    centered: bool,
    viewer_info: Floats,
    cell_info: Floats,
) -> None:
    """Fill `viewer_info[entry, cell, user]` and `cell_info[entry, cell]` for the scored viewers.

    A chunk's quality above the middle bitrate's, and what it adds to the variance, are paid when
    it is requested; waiting is charged as it happens. The middle bitrate's own quality is paid on
    a schedule that no action changes: paying it per chunk would make a discounted agent hurry.
    """
    n_scored = viewer_info.shape[2]
    for cell in range(len(clocks)):
        clock = clocks[cell]
        for entry in range(len(cell_info)):
            cell_info[entry, cell] = 0.0
        for user in range(n_scored):
            viewer, player = viewers[cell, user], players[user]
            count, quality, variance, rebuffering, startup_s = measures(
                viewer, player, clock.slot, clock.is_over
            )
            prices = player.variance_weight, player.rebuffering_weight, player.startup_weight
            qoe = session_qoe(quality, variance, rebuffering, startup_s, *prices)
            share = count / player.n_chunks
            middle = quality_of(player, viewer.screen, player.n_rungs // 2)
            earned = session_qoe(
                share * (quality - middle), share * variance, rebuffering, startup_s, *prices
            )
            if not (pay_by_chunk or clock.is_over):
                # No session is shorter than this.
                shortest = player.n_chunks * player.segment_slots - player.buffer_slots
                share = min(clock.slot / max(shortest, 1.0), 1.0)
            earned += 0.0 if centered else share * middle
            reward, viewer.paid = earned - viewer.paid, earned
            step_s = max(clock.slot - clock.step_start, 1) * player.slot_s
            rate_bps = (viewer.delivered_bits - viewer.reported_bits) / step_s
            viewer.reported_bits = viewer.delivered_bits

            bitrate_bps = player.bitrate_bps[viewer.rung] if viewer.requested else 0.0
            active = 1.0 if is_active(viewer, player, clock.slot) else 0.0
            for entry, value in enumerate(
                (qoe, reward, rate_bps, bitrate_bps, buffer_s(viewer, player, clock.slot), active)
            ):
                viewer_info[entry, cell, user] = value
            unfinished = 1.0 - viewer.downloaded / player.n_chunks
            outage, time_s = (1.0 if qoe < ACCEPTABLE_QOE else 0.0), clock.slot * player.slot_s
            for entry, value in enumerate(
                (quality, variance, rebuffering, startup_s, unfinished, outage, time_s, reward)
            ):
                cell_info[entry, cell] += value
        for entry in range(len(cell_info)):
            cell_info[entry, cell] /= n_scored
