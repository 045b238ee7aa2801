"""The action of `relative_actions=True`: shared entries for the cell, and deviations for viewers.

Weights are relative to the average rates, and bitrates to the measured throughputs. Neither
depends on a buffer or on the QoE.
"""

import math

import numpy as np

from qoe_gym.dash import features as f
from qoe_gym.dash.actions import decode_log_weight
from qoe_gym.dash.features import rate_from
from qoe_gym.kernels.arrays import Floats, Floats32
from qoe_gym.kernels.jit import kernel
from qoe_gym.streaming.clients import highest_within
from qoe_gym.streaming.player import Record

# With these shared entries, a viewer's weight is the plain action's and it can reach every rung.
FULL_CONTROL = {"spread": 1.0, "fairness": -1.0, "level": 0.0}


@kernel
def _anchor(block: Floats32, player: Record, level: float) -> float:
    """The place on the ladder, in rungs, of a viewer whose own entry is 0.

    Its nearest rung is the lowest that reaches the throughput times 3^level, as `rm-up` rounds.
    """
    if block[f.ACTIVE] < 0.5 or block[f.FIRST_REQUEST] > 0.5 or player.n_rungs == 1:
        return 0.0
    rate_bps, ladder = (
        rate_from(block[f.THROUGHPUT_RECENT], player) * 3.0**level,
        player.bitrate_bps,
    )
    below = min(highest_within(player, rate_bps), player.n_rungs - 2)
    between = math.log(rate_bps / ladder[below]) / math.log(ladder[below + 1] / ladder[below])
    return min(max(below + between + 0.5, 0.0), player.n_rungs - 1.0)


@kernel
def apply_relative(
    blocks: Floats,
    shared: Floats,
    has_weights: bool,
    has_bitrates: bool,
    observations: Floats32,
    players: np.ndarray,
    viewers: np.ndarray,
) -> None:
    """Set each viewer's weight and next rung. `shared[cell]` is spread, [fairness], [level]."""
    for cell in range(len(blocks)):
        # It falls to 0, or a plain network's stray outputs would always tip the same viewers over.
        spread = 4.0 ** (shared[cell, 0] - 1.0) * min(2.0 * (1.0 + shared[cell, 0]), 1.0)
        for user in range(len(players)):
            viewer, player = viewers[cell, user], players[user]
            block = observations[cell, user * f.N_FEATURES : (user + 1) * f.N_FEATURES]
            if has_weights:
                own = spread * decode_log_weight(blocks[cell, user, 0])
                viewer.weight = math.exp(own - (shared[cell, 1] + 1.0) * block[f.AVERAGE_RATE])
            if has_bitrates:
                top, anchor = player.n_rungs - 1, _anchor(block, player, shared[cell, -1])
                place = anchor + spread * top * blocks[cell, user, -1]
                viewer.next_rung = min(max(math.floor(place + 0.5), 0), top)


@kernel
def encode_relative_rung(rung: int, block: Floats32, player: Record) -> float:
    """The bitrate entry that asks for `rung` under `FULL_CONTROL`."""
    return (rung - _anchor(block, player, 0.0)) / max(player.n_rungs - 1, 1)
