"""A proven bound on a session's QoE: dynamic programming over the bits fetched so far.

Each relaxation can only raise the score:

1. The client never sleeps, and all noise is at its lowest. No chunk then lands later, and its
   landing time depends only on the bits fetched up to it.
2. The variance term, if any, is dropped.
3. A session's total stall is its largest lateness: a chunk's landing time minus the time at which
   it would be due without stalls. So with gain G so far and score S after stalls, the final score
   is the future gain plus min(S, G − price × the largest future lateness). That rises with G and
   S, and falls with the bits. Sessions that end on one rung with similar bits can therefore be
   merged into one with their fewest bits, their best G and their best S.

A session is dropped only if it cannot reach a known plan's score even with no further stall.
"""

import math

import numpy as np

from qoe_gym.abr.links import END_S, RATE_BPS, carried_bits
from qoe_gym.abr.problem import SessionProblem
from qoe_gym.abr.session import switch_cost
from qoe_gym.baselines.abr import planner
from qoe_gym.baselines.abr.mpc import best_without_stalls
from qoe_gym.kernels.arrays import Floats
from qoe_gym.kernels.jit import kernel
from qoe_gym.streaming.player import chunk_bits

_BINS = 2048
_QUICK_WIDTH = 8
_MARGIN = 1e-9
_BITS, _GAIN, _SCORE = range(3)


def upper_bound(problem: SessionProblem, bins: int = _BINS) -> float:
    """A number that the episode's mean QoE does not exceed, whatever the plan."""
    known = problem.evaluate(planner.solve(problem, _QUICK_WIDTH))
    if not problem.n_left:
        return known
    to_match = (known - problem.mean_qoe(0.0)) * problem.player.n_steps
    earned = _most_earned(
        bins, to_match, *problem.player, problem.rows, carried_bits(problem.rows), problem.links,
        problem.viewers,
    )  # fmt: skip
    return max(problem.mean_qoe(earned), known) + _MARGIN * (1.0 + abs(known))


@kernel
def _time_of(bits: float, rows: Floats, carried: Floats) -> float:
    """When the looping trace has first carried `bits` since its start."""
    laps = max(np.ceil(bits / carried[-1]) - 1.0, 0.0)
    bits = min(bits - laps * carried[-1], carried[-1])
    if bits <= 0.0:
        return 0.0
    row = np.searchsorted(carried, bits)
    within_s = rows[row, END_S] - (carried[row] - bits) / rows[row, RATE_BPS]
    return laps * rows[-1, END_S] + within_s


@kernel
def _most_earned(
    bins: int,
    to_match: float,
    players: np.ndarray,
    size_factor: Floats,
    qualities: Floats,
    rows: Floats,
    carried: Floats,
    links: np.ndarray,
    viewers: np.ndarray,
) -> float:
    player, link, viewer = players[0], links[0], viewers[0]
    n_left, n_rungs = player.n_chunks - viewer.chunk, player.n_rungs
    ceiling = best_without_stalls(player, qualities, viewer.chunk, n_left)
    price = player.stall_price if viewer.chunk else min(player.stall_price, player.startup_price)
    start_bits = (
        carried[link.row] - (rows[link.row, END_S] - link.trace_s) * rows[link.row, RATE_BPS]
    )
    live, merged = np.empty((n_rungs * bins, 3)), np.empty((bins, 3))
    following = np.empty_like(live)
    live[0, _BITS], live[0, _GAIN], live[0, _SCORE] = start_bits, 0.0, 0.0
    # The sessions that end on rung r are `live[starts[r] : starts[r + 1]]`.
    starts = (np.arange(n_rungs + 1) > viewer.rung).astype(np.int64)
    for step in range(n_left):
        chunk, next_starts = viewer.chunk + step, np.zeros(n_rungs + 1, np.int64)
        fewest, most = live[: starts[-1], _BITS].min(), live[: starts[-1], _BITS].max()
        per_bit = (bins - 1) / (most - fewest) if most > fewest else 0.0
        due_s = viewer.buffer_s + step * player.segment_s
        count = 0
        for rung in range(n_rungs):
            quality = qualities[chunk, rung]
            merged[:, _BITS], merged[:, _GAIN:] = math.inf, -math.inf
            for last in range(n_rungs):
                change = quality - qualities[chunk - 1, last] if chunk else 0.0
                gain = quality - switch_cost(player, change)
                for index in range(starts[last], starts[last + 1]):
                    at = int((live[index, _BITS] - fewest) * per_bit)
                    merged[at, _BITS] = min(merged[at, _BITS], live[index, _BITS])
                    merged[at, _GAIN] = max(merged[at, _GAIN], live[index, _GAIN] + gain)
                    merged[at, _SCORE] = max(merged[at, _SCORE], live[index, _SCORE] + gain)
            bits = chunk_bits(player, size_factor, chunk, rung) / (
                player.payload_share * link.scale
            )
            best_gain = -math.inf
            best_score = -math.inf  # of the kept session that has `best_gain`
            for at in range(bins):
                gain, score = merged[at, _GAIN], merged[at, _SCORE]
                if gain <= best_gain and score <= best_score:
                    continue
                fetched = merged[at, _BITS] + bits
                busy_s = _time_of(fetched * (1 - 1e-12), rows, carried) - link.trace_s
                landing_s = (1.0 - player.noise) * (busy_s + (step + 1) * player.round_trip_s)
                score = min(score, gain - price * (landing_s - due_s))
                if score + ceiling[step, rung] < to_match - _MARGIN * (1.0 + abs(to_match)):
                    continue
                following[count, _BITS], following[count, _GAIN] = fetched, gain
                following[count, _SCORE] = score
                count += 1
                if gain >= best_gain:
                    best_gain, best_score = gain, score
            next_starts[rung + 1] = count
        if count == 0:
            return to_match
        live, following, starts = following, live, next_starts
    return live[: starts[-1], _SCORE].max()
