"""The rules by which a viewer picks its next bitrate, from its block of the observation.

They live here because the simulator runs them for the viewers that the agent does not control;
`qoe_gym.baselines` offers the same kernels as policies.
"""

import math
from typing import get_args

import numpy as np

from qoe_gym.core.arrays import Floats, Floats32
from qoe_gym.core.jit import kernel
from qoe_gym.dash import features as f
from qoe_gym.dash.config import Client
from qoe_gym.dash.features import rate_from, sensitivity
from qoe_gym.dash.session import Record, chunk_bits, quality_of

CLIENTS: tuple[str, ...] = get_args(Client)
_UDRA, _UDRA_PRINTED, _RM, _BBA, _BOLA, _MPC = range(len(CLIENTS))

_RESERVOIR_S, _CUSHION_S = 5.0, 10.0
_BOLA_GAMMA_P = 5.0
_HORIZON = 5
# Features are float32: a rate that equals a bitrate must not round to just below it.
_ROUNDING = 1e-6


@kernel
def choose_rung(rule: int, block: Floats32, player: Record, size_factor: Floats) -> int:
    """The rung that `CLIENTS[rule]` asks for. With nothing measured yet, it is the lowest."""
    if block[f.ACTIVE] < 0.5 or block[f.FIRST_REQUEST] > 0.5 or player.n_rungs == 1:
        return 0
    buffer_s = block[f.REQUEST_BUFFER_FILL] * player.buffer_s
    recent_bps = rate_from(block[f.THROUGHPUT_RECENT], player)
    if rule == _RM:
        return _highest_within(player, recent_bps)
    if rule == _BBA:
        return _bba(player, buffer_s, rate_from(block[f.LAST_BITRATE], player))
    if rule == _BOLA:
        return _bola(player, buffer_s)
    chunk = int(block[f.PROGRESS] * player.n_chunks + 0.5)
    if player.quality_range == 0.0 or not 0 < chunk < player.n_chunks:
        return 0
    screen = block[f.SENSITIVITY] / sensitivity(player, 1.0)
    middle = quality_of(player, screen, player.n_rungs // 2)
    mean = middle + block[f.MEAN_QUALITY] * player.unit_quality
    last_bps = rate_from(block[f.THROUGHPUT], player)
    if rule == _UDRA:
        return _udra(player, size_factor, screen, chunk, mean, buffer_s, last_bps)
    if rule == _UDRA_PRINTED:
        return _udra_printed(player, screen, mean, buffer_s, last_bps)
    cautious_bps = recent_bps / math.exp(np.float64(block[f.THROUGHPUT_ERROR]))
    return _mpc(player, size_factor, screen, chunk, mean, buffer_s, cautious_bps)


@kernel
def _highest_within(player: Record, rate_bps: float) -> int:
    rung, limit_bps = 0, rate_bps * (1 + _ROUNDING)
    while rung + 1 < player.n_rungs and player.bitrate_bps[rung + 1] <= limit_bps:
        rung += 1
    return rung


@kernel
def _lowest_reaching(player: Record, rate_bps: float) -> int:
    rung = 0
    while rung + 1 < player.n_rungs and player.bitrate_bps[rung] < rate_bps * (1 - _ROUNDING):
        rung += 1
    return rung


@kernel
def _bba(player: Record, buffer_s: float, last_bps: float) -> int:
    """BBA-0 (Huang et al.): keep the bitrate until the rate map passes one of its neighbours."""
    lowest, highest = player.bitrate_bps[0], player.bitrate_bps[player.n_rungs - 1]
    mapped_bps = lowest + (highest - lowest) * (buffer_s - _RESERVOIR_S) / _CUSHION_S
    last = _highest_within(player, last_bps)
    return min(max(last, _highest_within(player, mapped_bps)), _lowest_reaching(player, mapped_bps))


@kernel
def _bola(player: Record, buffer_s: float) -> int:
    """BOLA-BASIC (Spiteri, Urgaonkar and Sitaraman), with utility ln(bitrate / lowest)."""
    lowest = player.bitrate_bps[0]
    top_utility = math.log(player.bitrate_bps[player.n_rungs - 1] / lowest)
    scale_s = (player.buffer_s - player.segment_s) / (top_utility + _BOLA_GAMMA_P)
    best, best_score = 0, -math.inf
    for rung in range(player.n_rungs):
        bitrate = player.bitrate_bps[rung]
        score = (scale_s * (math.log(bitrate / lowest) + _BOLA_GAMMA_P) - buffer_s) / bitrate
        if score > best_score:
            best, best_score = rung, score
    return best


@kernel
def _udra(
    player: Record,
    size_factor: Floats,
    screen: float,
    chunk: int,
    mean: float,
    buffer_s: float,
    rate_bps: float,
) -> int:
    """Eq. 19 over the whole ladder, with a stall weighed as eq. 5 weighs it against one chunk."""
    stall_cost = player.rebuffering_weight / player.segment_s
    best, best_score = 0, -math.inf
    for rung in range(player.n_rungs):
        quality = quality_of(player, screen, rung)
        deviation = (quality - mean) * chunk / (chunk + 1)  # from the mean that includes it
        stall_s = max(chunk_bits(player, size_factor, chunk, rung) / rate_bps - buffer_s, 0.0)
        score = quality - player.variance_weight * deviation**2 - stall_cost * stall_s
        if score > best_score:
            best, best_score = rung, score
    return best


@kernel
def _udra_printed(
    player: Record, screen: float, mean: float, buffer_s: float, rate_bps: float
) -> int:
    """Section V-B: the best of the concave region's optimum and eqs. 22 and 23, rounded up.

    It works on x = ln(bitrate / lowest), in which quality is linear.
    """
    lowest = player.bitrate_bps[0]
    span = math.log(player.bitrate_bps[player.n_rungs - 1] / lowest)
    slope = screen * player.quality_range / span
    offset = quality_of(player, screen, 0) - mean
    theta, lowest_s = player.variance_weight, lowest * player.segment_s / rate_bps
    stall_cost = player.rebuffering_weight / (player.n_chunks * player.segment_s)
    inflection = min(max((0.5 / theta + 1.0 - offset) / slope, 0.0), span)
    stall_free = min(math.log(max(buffer_s / lowest_s, 1.0)), span)
    low, high = 0.0, inflection
    for _ in range(30):
        x = 0.5 * (low + high)
        gradient = slope * (1.0 - 2.0 * theta * (offset + slope * x))
        if x > stall_free:
            gradient -= stall_cost * lowest_s * math.exp(x)
        low, high = (x, high) if gradient > 0.0 else (low, x)
    best, best_score = 0.0, -math.inf
    for x in (low, inflection, stall_free):
        stall_s = max(lowest_s * math.exp(x) - buffer_s, 0.0)
        score = slope * x - theta * (offset + slope * x) ** 2 - stall_cost * stall_s
        if score > best_score:
            best, best_score = x, score
    return _lowest_reaching(player, lowest * math.exp(best))


@kernel
def _mpc(
    player: Record,
    size_factor: Floats,
    screen: float,
    chunk: int,
    mean: float,
    buffer_s: float,
    rate_bps: float,
) -> int:
    """RobustMPC (Yin et al.) on eq. 5: the first rung of the best plan, the lowest among equals.

    A depth-first search of every plan, less the branches that a bound rules out.
    """
    horizon = min(_HORIZON, player.n_chunks - chunk)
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
