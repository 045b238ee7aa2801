"""The rules by which a viewer picks its next bitrate, from its block of the observation.

They live here because the simulator runs them for the viewers that the agent does not control;
`qoe_gym.baselines` offers the same kernels as policies.
"""

import math
from typing import NamedTuple, get_args

import numpy as np

from qoe_gym.dash import features as f
from qoe_gym.dash.config import Client
from qoe_gym.dash.features import rate_from, sensitivity
from qoe_gym.kernels.arrays import Floats, Floats32
from qoe_gym.kernels.jit import kernel
from qoe_gym.streaming.clients import bba, bola, highest_within, lowest_reaching, udra, udra_printed
from qoe_gym.streaming.player import Record, chunk_bits, quality_of

CLIENTS: tuple[str, ...] = get_args(Client)
_UDRA, _UDRA_PRINTED, _RM, _BBA, _BOLA, _MPC, _RM_UP = range(len(CLIENTS))


class ClientTuning(NamedTuple):
    """The clients' constants, as published."""

    reservoir_s: float = 5.0
    cushion_s: float = 10.0
    gamma_p: float = 5.0
    horizon: int = 5
    safety: float = 1.0  # a factor on the measured throughput


@kernel
def choose_rung(
    rule: int, block: Floats32, player: Record, size_factor: Floats, tuning: ClientTuning
) -> int:
    """The rung that `CLIENTS[rule]` asks for. With nothing measured yet, it is the lowest."""
    if block[f.ACTIVE] < 0.5 or block[f.FIRST_REQUEST] > 0.5 or player.n_rungs == 1:
        return 0
    buffer_s = block[f.REQUEST_BUFFER_FILL] * player.buffer_s
    recent_bps = tuning.safety * rate_from(block[f.THROUGHPUT_RECENT], player)
    if rule == _RM:
        return highest_within(player, recent_bps)
    if rule == _RM_UP:
        return lowest_reaching(player, recent_bps)
    if rule == _BBA:
        bitrate_bps = rate_from(block[f.LAST_BITRATE], player)
        return bba(player, buffer_s, bitrate_bps, tuning.reservoir_s, tuning.cushion_s)
    if rule == _BOLA:
        return bola(player, buffer_s, tuning.gamma_p)
    chunk = int(block[f.PROGRESS] * player.n_chunks + 0.5)
    if player.quality_range == 0.0 or not 0 < chunk < player.n_chunks:
        return 0
    screen = block[f.SENSITIVITY] / sensitivity(player, 1.0)
    middle = quality_of(player, screen, player.n_rungs // 2)
    mean = middle + block[f.MEAN_QUALITY] * player.unit_quality
    last_bps = tuning.safety * rate_from(block[f.THROUGHPUT], player)
    if rule == _UDRA:
        return udra(player, size_factor, screen, chunk, mean, buffer_s, last_bps)
    if rule == _UDRA_PRINTED:
        return udra_printed(player, screen, mean, buffer_s, last_bps)
    cautious_bps = recent_bps / math.exp(np.float64(block[f.THROUGHPUT_ERROR]))
    return _mpc(player, size_factor, screen, chunk, mean, buffer_s, cautious_bps, tuning.horizon)


@kernel
def _mpc(
    player: Record,
    size_factor: Floats,
    screen: float,
    chunk: int,
    mean: float,
    buffer_s: float,
    rate_bps: float,
    horizon: int,
) -> int:
    """RobustMPC (Yin et al.) on eq. 5: the first rung of the best plan, the lowest among equals.

    A depth-first search of every plan, less the branches that a bound rules out.
    """
    horizon = min(horizon, player.n_chunks - chunk)
    theta, stall_cost = player.variance_weight, player.rebuffering_weight / player.segment_s
    top, room_s = quality_of(player, screen, player.n_rungs - 1), player.buffer_s - player.segment_s
    rungs = np.empty(horizon, np.int64)
    before = np.empty((horizon, 3))  # the score, mean and buffer before each chunk of the plan
    before[0, 0], before[0, 1], before[0, 2] = 0.0, mean, buffer_s
    rungs[0], depth = player.n_rungs, 0
    best, best_score = 0, -math.inf
    while depth >= 0:
        rungs[depth] -= 1
        if rungs[depth] < 0:
            depth -= 1
            continue
        score, mean, buffer_s = before[depth, 0], before[depth, 1], before[depth, 2]
        count, left = chunk + depth + 1, horizon - depth - 1
        quality = quality_of(player, screen, rungs[depth])
        buffer_s -= chunk_bits(player, size_factor, chunk + depth, rungs[depth]) / rate_bps
        score += quality - theta * (quality - mean) ** 2 * (count - 1) / count
        score += stall_cost * min(buffer_s, 0.0)
        mean += (quality - mean) / count
        # With no stall, the rest of a plan does best at one quality: this far above the mean.
        curvature = theta * count / (count + left)
        rise = min(0.5 / curvature, top - mean)
        ceiling = score + left * (mean + rise - curvature * rise**2)
        # Rungs are tried downwards, so a later plan may tie only if it starts lower.
        if ceiling < best_score + (1e-9 if rungs[0] == best else -1e-9):
            continue
        if left == 0:
            best, best_score = rungs[0], max(score, best_score)
        else:
            depth += 1
            rungs[depth] = player.n_rungs
            before[depth, 0], before[depth, 1] = score, mean
            before[depth, 2] = min(max(buffer_s, 0.0) + player.segment_s, room_s)
    return best
