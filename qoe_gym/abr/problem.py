"""An episode with its future laid open, for planners and bounds."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from qoe_gym.abr.player import Player
from qoe_gym.abr.session import chunk_qoe, fetch
from qoe_gym.kernels.arrays import Floats, Ints, checked_ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.streaming.player import Record, chunk_bits


@dataclass(frozen=True, eq=False)
class SessionProblem:
    """The chunks still to fetch, with the trace and the noise that they will meet.

    A plan is a rung for each of these `n_left` chunks.
    """

    player: Player
    rows: Floats
    links: np.ndarray  # one LINK
    viewers: np.ndarray  # one VIEWER

    @classmethod
    def of(cls, player: Player, rows: Floats, link: Record, viewer: Record) -> Self:
        links, first = np.array([link]), link["first_row"]
        for name in ("first_row", "stop_row", "row"):
            links[name] -= first
        return cls(player, rows[first : link["stop_row"]].copy(), links, np.array([viewer]))

    @property
    def n_left(self) -> int:
        return self.player.n_chunks - int(self.viewers["chunk"][0])

    def mean_qoe(self, still_to_earn: float) -> float:
        """The whole episode's, with the chunks that are already played."""
        return float(self.viewers["total_qoe"][0] + still_to_earn) / self.player.n_steps

    def evaluate(self, rungs: ArrayLike) -> float:
        """The episode's mean QoE if it goes on by this plan."""
        plan = checked_ints("the plan", rungs, (self.n_left,), 0, self.player.n_rungs - 1)
        return self.mean_qoe(_earned(plan, *self.player, self.rows, self.links, self.viewers))


@kernel
def _earned(
    plan: Ints,
    players: np.ndarray,
    size_factor: Floats,
    qualities: Floats,
    rows: Floats,
    links: np.ndarray,
    viewers: np.ndarray,
) -> float:
    player, link, viewer = players[0], links[0], viewers[0]
    row, trace_s, buffer_s, mean = link.row, link.trace_s, viewer.buffer_s, viewer.mean_quality
    total, previous = 0.0, qualities[max(viewer.chunk - 1, 0), viewer.rung]
    for step, rung in enumerate(plan):
        chunk = viewer.chunk + step
        bits = chunk_bits(player, size_factor, chunk, rung)
        row, trace_s, buffer_s, _, stall_s, _ = fetch(
            rows, link, player, chunk, bits, row, trace_s, buffer_s
        )
        qoe, mean = chunk_qoe(player, chunk, rung, qualities[chunk, rung], previous, mean, stall_s)
        total, previous = total + qoe, qualities[chunk, rung]
    return total
