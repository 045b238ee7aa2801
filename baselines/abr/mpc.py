"""RobustMPC (Yin, Jindal, Sekar and Sinopoli), on whichever QoE the environment scores."""

import math

import numpy as np

from qoe_gym.abr.session import chunk_qoe, switch_cost
from qoe_gym.kernels.arrays import Floats
from qoe_gym.kernels.jit import kernel
from qoe_gym.streaming.player import Record, chunk_bits

_TIE = 1e-9


@kernel
def best_without_stalls(player: Record, qualities: Floats, chunk: int, horizon: int) -> Floats:
    """`[depth, rung]`: the most that the horizon's later chunks add after `rung` at `depth`."""
    best = np.zeros((horizon, player.n_rungs))
    for depth in range(horizon - 2, -1, -1):
        for rung in range(player.n_rungs):
            best[depth, rung] = -math.inf
            for following in range(player.n_rungs):
                quality = qualities[chunk + depth + 1, following]
                gain = quality - switch_cost(player, quality - qualities[chunk + depth, rung])
                best[depth, rung] = max(best[depth, rung], gain + best[depth + 1, following])
    return best


@kernel
def first_rung_of_best_plan(
    player: Record,
    size_factor: Floats,
    qualities: Floats,
    horizon: int,
    chunk: int,
    last_rung: int,
    mean: float,
    buffer_s: float,
    rate_bps: float,
) -> int:
    """The highest among equals, as in Pensieve's script. Like that, it ignores the buffer's cap.

    A depth-first search of every plan, less the branches that could not win even with no stall.
    """
    horizon = min(horizon, player.n_chunks - chunk)
    ceiling = best_without_stalls(player, qualities, chunk, horizon)
    rungs = np.empty(horizon, np.int64)
    before = np.empty((horizon, 4))  # score, mean, buffer and last quality before each chunk
    before[0, 0], before[0, 1], before[0, 2] = 0.0, mean, buffer_s
    before[0, 3] = qualities[chunk - 1, last_rung]
    rungs[0], depth = -1, 0
    best, best_score = 0, -math.inf
    while depth >= 0:
        rungs[depth] += 1
        rung, at = rungs[depth], chunk + depth
        if rung == player.n_rungs:
            depth -= 1
            continue
        left_s = before[depth, 2] - chunk_bits(player, size_factor, at, rung) / rate_bps
        quality, stall_s = qualities[at, rung], max(-left_s, 0.0)
        qoe, mean = chunk_qoe(
            player, at, rung, quality, before[depth, 3], before[depth, 1], stall_s
        )
        score = before[depth, 0] + qoe
        # Rungs are tried upwards, so a later plan may tie only if it starts higher.
        if score + ceiling[depth, rung] < best_score + (_TIE if rungs[0] == best else -_TIE):
            continue
        if depth == horizon - 1:
            best, best_score = rungs[0], max(score, best_score)
            continue
        depth += 1
        rungs[depth] = -1
        before[depth, 0], before[depth, 1], before[depth, 3] = score, mean, quality
        before[depth, 2] = max(left_s, 0.0) + player.segment_s
    return best
