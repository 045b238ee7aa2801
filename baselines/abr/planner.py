"""A beam search over whole sessions that knows the trace. Its score is attained: no bound."""

import math

import numpy as np

from qoe_gym.abr.problem import SessionProblem
from qoe_gym.abr.session import chunk_qoe, fetch
from qoe_gym.kernels.arrays import Floats, Ints, checked_ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.streaming.player import chunk_bits

MAX_BEAM_ENTRIES = 2**26

_NODE = np.dtype(
    [
        ("rung", "i8"),
        ("parent", "i8"),
        ("row", "i8"),
        ("trace_s", "f8"),
        ("clock_s", "f8"),
        ("buffer_s", "f8"),
        ("mean", "f8"),
        ("total", "f8"),
    ],
    align=True,
)


def solve(problem: SessionProblem, width: int = 200) -> Ints:
    """A rung for each chunk left. After each chunk, `width` sessions survive for each rung."""
    width = int(checked_ints("width", width, (), 1, 100_000))
    if width * problem.player.n_rungs * problem.n_left > MAX_BEAM_ENTRIES:
        raise ValueError(f"width × rungs × chunks must be at most {MAX_BEAM_ENTRIES:,}")
    return _search(width, *problem.player, problem.rows, problem.links, problem.viewers)


@kernel
def _search(
    width: int,
    players: np.ndarray,
    size_factor: Floats,
    qualities: Floats,
    rows: Floats,
    links: np.ndarray,
    viewers: np.ndarray,
) -> Ints:
    player, link, viewer = players[0], links[0], viewers[0]
    n_left, room = player.n_chunks - viewer.chunk, width * player.n_rungs
    beam, following, children = np.zeros(room, _NODE), np.zeros(room, _NODE), np.zeros(room, _NODE)
    rungs, parents = np.empty((n_left, room), np.int8), np.empty((n_left, room), np.int32)
    root, n_live = beam[0], 1
    root.rung, root.row, root.trace_s = viewer.rung, link.row, link.trace_s
    root.buffer_s, root.mean = viewer.buffer_s, viewer.mean_quality
    for step in range(n_left):
        chunk, n_kept = viewer.chunk + step, 0
        for rung in range(player.n_rungs):
            bits, quality = chunk_bits(player, size_factor, chunk, rung), qualities[chunk, rung]
            for parent in range(n_live):
                node, child = beam[parent], children[parent]
                child.row, child.trace_s, child.buffer_s, download_s, stall_s, sleep_s = fetch(
                    rows, link, player, chunk, bits, node.row, node.trace_s, node.buffer_s
                )
                previous = qualities[max(chunk - 1, 0), node.rung]
                qoe, child.mean = chunk_qoe(
                    player, chunk, rung, quality, previous, node.mean, stall_s
                )
                child.rung, child.parent, child.total = rung, parent, node.total + qoe
                child.clock_s = node.clock_s + download_s + sleep_s
            for survivor in _survivors(children[:n_live], width):
                following[n_kept] = children[survivor]
                rungs[step, n_kept], parents[step, n_kept] = rung, children[survivor].parent
                n_kept += 1
        beam, following, n_live = following, beam, n_kept

    plan, best = np.empty(n_left, np.int64), 0
    for index in range(n_live):
        if beam[index].total > beam[best].total:
            best = index
    for step in range(n_left - 1, -1, -1):
        plan[step], best = rungs[step, best], parents[step, best]
    return plan


@kernel
def _survivors(nodes: np.ndarray, width: int) -> Ints:
    """Those that no earlier one outscores, thinned evenly. The best always stays."""
    clock_s = np.array([nodes[index].clock_s for index in range(len(nodes))])
    front, count, record = np.argsort(clock_s), 0, -math.inf
    for index in front:
        if nodes[index].total > record + 1e-9:
            front[count], record = index, nodes[index].total
            count += 1
    if count <= width:
        return front[:count]
    return front[count - 1 - np.arange(width) * (count - 1) // max(width - 1, 1)]
