"""Rules that pick the rung of the next chunk from the buffer and the measured throughput."""

import math

from qoe_gym.kernels.arrays import Floats
from qoe_gym.kernels.jit import kernel
from qoe_gym.streaming.player import Record, chunk_bits, quality_of

# Features are float32: a rate that equals a bitrate must not round to just below it.
_ROUNDING = 1e-6


@kernel
def highest_within(player: Record, rate_bps: float) -> int:
    rung, limit_bps = 0, rate_bps * (1 + _ROUNDING)
    while rung + 1 < player.n_rungs and player.bitrate_bps[rung + 1] <= limit_bps:
        rung += 1
    return rung


@kernel
def lowest_reaching(player: Record, rate_bps: float) -> int:
    rung = 0
    while rung + 1 < player.n_rungs and player.bitrate_bps[rung] < rate_bps * (1 - _ROUNDING):
        rung += 1
    return rung


@kernel
def bba(
    player: Record, buffer_s: float, last_bps: float, reservoir_s: float, cushion_s: float
) -> int:
    """BBA-0 (Huang et al.): keep the bitrate until the rate map passes one of its neighbours."""
    lowest, highest = player.bitrate_bps[0], player.bitrate_bps[player.n_rungs - 1]
    mapped_bps = lowest + (highest - lowest) * (buffer_s - reservoir_s) / cushion_s
    last = highest_within(player, last_bps)
    return min(max(last, highest_within(player, mapped_bps)), lowest_reaching(player, mapped_bps))


@kernel
def bola(player: Record, buffer_s: float, gamma_p: float) -> int:
    """BOLA-BASIC (Spiteri, Urgaonkar and Sitaraman), with utility ln(bitrate / lowest)."""
    lowest = player.bitrate_bps[0]
    top_utility = math.log(player.bitrate_bps[player.n_rungs - 1] / lowest)
    scale_s = (player.buffer_s - player.segment_s) / (top_utility + gamma_p)
    best, best_score = 0, -math.inf
    for rung in range(player.n_rungs):
        bitrate = player.bitrate_bps[rung]
        score = (scale_s * (math.log(bitrate / lowest) + gamma_p) - buffer_s) / bitrate
        if score > best_score:
            best, best_score = rung, score
    return best


@kernel
def udra(
    player: Record,
    size_factor: Floats,
    screen: float,
    chunk: int,
    mean: float,
    buffer_s: float,
    rate_bps: float,
) -> int:
    """Xiao, Mao and Tugnait's eq. 19 over the whole ladder, with a stall weighed as in eq. 5."""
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
def udra_printed(
    player: Record, screen: float, mean: float, buffer_s: float, rate_bps: float
) -> int:
    """Their section V-B: the best of the concave region's optimum and eqs. 22 and 23, rounded up.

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
    return lowest_reaching(player, lowest * math.exp(best))
