"""An upper bound on `DASHClient`'s QoE, from playing every opening that might be the best.

The other viewers and the scheduler answer the agent, so only playing tells what it gets. Each
sequence of first bitrates is a branch, worth at most the waiting that it has had and the best
quality that could follow. The most hopeful branch is played one chunk further, again and again.
"""

import copy
import heapq
from itertools import count

import numpy as np

from qoe_gym.dash.cells import StreamingCells
from qoe_gym.dash.session import quality_of
from qoe_gym.kernels.arrays import Floats

PLAYED_CHUNKS = 100
_ROUNDING = 1e-9


def opening_bound(simulator: StreamingCells) -> float:
    """For the episode that has just been reset. It is the optimum if the best branch ends."""
    player, screen = simulator.players.records[0], simulator.viewers["screen"][0, 0]
    ladder = np.array([quality_of(player, screen, rung) for rung in range(player["n_rungs"])])
    # Each is (−hope, tie-break, the simulator before its last chunk or None at an end, rungs).
    branches: list[tuple[float, int, StreamingCells | None, tuple[int, ...]]] = []
    order = count()

    def branch(state: StreamingCells, rungs: tuple[int, ...], waiting: float) -> None:
        # If the time limit cuts the next chunk off, it and all later ones count as the lowest.
        cut_off = ladder[[*rungs, *[0] * (player["n_chunks"] - len(rungs))]]
        least = cut_off.mean() - player["variance_weight"] * cut_off.var()
        for rung in range(len(ladder)):
            hope = max(_best_quality(player, ladder, (*rungs, rung)), least) - waiting
            heapq.heappush(branches, (-hope, next(order), state, (*rungs, rung)))

    branch(simulator, (), 0.0)
    for _ in range(PLAYED_CHUNKS):
        if (before := branches[0][2]) is None:
            break
        rungs, state = heapq.heappop(branches)[3], copy.deepcopy(before)
        step = state.step(np.array(rungs[-1:]))
        if step.terminated[0]:
            heapq.heappush(branches, (-step.info["qoe"][0, 0], next(order), None, rungs))
        else:
            waiting = player["rebuffering_weight"] * step.info["rebuffering"][0]
            branch(state, rungs, waiting + player["startup_weight"] * step.info["startup_s"][0])
    return float(-branches[0][0]) + _ROUNDING


def _best_quality(player: np.void, ladder: Floats, rungs: tuple[int, ...]) -> float:
    """The mean less the variance's price is concave, so all later chunks are best alike."""
    first, weight = ladder[list(rungs)], player["variance_weight"]
    share = len(first) / player["n_chunks"]
    # With the rest higher by a step: mean + (1 − share) step − weight share (1 − share) step².
    step = min(ladder.max() - first.mean(), 0.5 / (weight * share) if weight else np.inf)
    variance = share * (first.var() + (1 - share) * step**2)
    return float(first.mean() + (1 - share) * step - weight * variance)
