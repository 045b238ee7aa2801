"""Playlists: the rung depends on the chunk's place in the video and on nothing measured."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from qoe_gym.abr.features import PROGRESS
from qoe_gym.abr.simulator import ABRSimulator
from qoe_gym.baselines.blind.policy import Family, Parameters
from qoe_gym.envs.registry import Entry
from qoe_gym.kernels.arrays import Floats32, Ints

if TYPE_CHECKING:
    from qoe_gym.baselines.blind.search import Search

_PARTS = 24
_LEVELS = np.linspace(0.0, 1.0, 6)
_EPISODES = 500


class Playlists(Family):
    """`height[part]` is the place on the ladder, from 0 to 1, in each of 24 parts of the video."""

    def __init__(self, entry: Entry, simulator: ABRSimulator) -> None:
        self._top = simulator.player.n_rungs - 1

    def actions(self, parameters: Parameters, steps: Ints, observations: Floats32) -> ArrayLike:
        part = (observations[:, PROGRESS] * _PARTS + 1e-4).astype(int).clip(0, _PARTS - 1)
        height = parameters["height"][np.arange(len(part)), part]
        return np.rint(height.clip(0.0, 1.0) * self._top)

    def dull(self) -> dict[str, Parameters]:
        return {f"always {level:.1f}": {"height": np.full(_PARTS, level)} for level in _LEVELS}

    def search(self, search: "Search") -> dict[str, Parameters]:
        """Greedy: set the whole opening or the whole rest of the video to one level."""
        best, seeds = search.best(self.dull(), _EPISODES), search.fresh_seeds(_EPISODES)
        tails = [np.arange(_PARTS) >= cut for cut in range(1, _PARTS)]
        for _ in range(max(round(2 * search.effort), 1)):
            candidates = [best] + [
                {"height": np.where(changed, level, best["height"])}
                for tail in tails
                for changed in (tail, ~tail)
                for level in _LEVELS
            ]
            best = candidates[search.scores(candidates, seeds).mean(axis=1).argmax()]
        return {"playlist": best}
