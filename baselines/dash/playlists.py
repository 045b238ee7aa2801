"""The blind policies of DASH: playlists, which pick a bitrate by the clock."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from qoe_gym.baselines.blind.policy import Family, Parameters
from qoe_gym.dash.cells import StreamingCells
from qoe_gym.envs.registry import Entry
from qoe_gym.kernels.arrays import Floats, Floats32, Ints

if TYPE_CHECKING:
    from qoe_gym.baselines.blind.search import Search

_KNOTS = np.array([0.0, 0.1, 0.25, 0.55, 0.8, 0.85, 1.0])  # in video lengths
_TOP = 5.0  # Places are rungs of the paper's ladder, and are stretched to any other.
_GOLDEN = (5**0.5 - 1) / 2
# At this level nearly every viewer's relative bitrate counts down from the top rung.
_FROM_THE_TOP = {"spread": 1.0, "fairness": -1.0, "level": 1.0}


class Playlists(Family):
    """`places` gives the place on the ladder at each knot; 3.2 is rung 4 for a fifth of the time.

    For the first `opening` chunks' time the bitrate is the lowest. The first viewers, a share
    `favoured` of all, add `favour` to their weight entry and place. `shared` is constant.
    """

    def __init__(self, entry: Entry, simulator: StreamingCells) -> None:
        self._layout, self._n_chunks = simulator.action_layout, simulator.players.n_chunks
        self._n_rungs = simulator.players.records["n_rungs"][: self._layout.n_users]
        self._by_chunk = simulator.rules.step_is_a_chunk
        self._progress = simulator.layout.index("user0.progress")
        self._arrivals_spread = simulator.config.arrival_spread_s > 0

    def actions(self, parameters: Parameters, steps: Ints, observations: Floats32) -> ArrayLike:
        clock = observations[:, self._progress if self._by_chunk else -1].astype(np.float64)
        chunk, top = (clock * self._n_chunks)[:, None], self._n_rungs - 1
        position = np.arange(len(top)) / len(top)
        favoured = position + 0.5 / len(top) < parameters["favoured"]
        blend = np.transpose([np.interp(clock, _KNOTS, row) for row in np.eye(len(_KNOTS))])
        place = (parameters["places"] * blend).sum(axis=1, keepdims=True)
        place = np.where(favoured, place + parameters["favour"][:, 1:], place) * top / _TOP
        dither = (np.rint(chunk) * _GOLDEN + position) % 1.0
        rung = np.where(chunk <= parameters["opening"], 0, np.floor(place + dither + 1e-9))
        if self._by_chunk:
            return rung[:, 0].clip(0, top[0])
        weight = favoured * parameters["favour"][:, :1]
        entries = {
            "weight": weight,
            "bitrate": (2 * rung + 1) / self._n_rungs - 1,
            "relative_weight": weight,
            "relative_bitrate": (rung - top) / np.maximum(top, 1),
        }
        users = np.stack([entries[name] for name in self._layout.user_features], axis=2)
        columns = [list(_FROM_THE_TOP).index(name) for name in self._layout.shared_features]
        shared = parameters["shared"][:, columns]
        return np.hstack([users.reshape(len(clock), -1), shared]).clip(-1.0, 1.0)

    def dull(self) -> dict[str, Parameters]:
        is_relative = bool(self._layout.shared_features)
        idle = 0.0 if self._by_chunk else _TOP if is_relative else 3.0
        members: dict[str, Parameters] = {
            "constant": _playlist(idle, opening=-1.0, shared=(0, 0, 0))
        }
        if self._arrivals_spread:
            members["lowest"] = _playlist(0.0)
            members["rising"] = _playlist([0, 0, 0, 0.3, 0.3, 0.3, 0.5])
            for level in (-0.6, -0.8) if is_relative else ():
                members[f"level {level}"] = _playlist(_TOP, -1.0, (0, 1, level))
            return members
        for extra in (0.05, 0.07, 0.1, 0.2):
            members[f"{extra} above"] = _playlist([3, 3, *[3 + extra] * 3, 4, 4])
        if self._by_chunk:  # The other viewers finish first, and leave the cell to this one.
            members["sprint"] = _playlist([3, 3.1, 3.2, 3.2, 3.3, 4, 5])
        else:
            members["steady"] = _playlist([3, 3, 3.1, 3.1, 3.1, 3.3, 3.5])
            favour = {"favoured": np.array([0.15]), "favour": np.array([0.15, 1.0])}
            members["two classes"] = {**_playlist([3, 3, 3, 3, 3, 3, 3.3]), **favour}
        return members

    def search(self, search: "Search") -> dict[str, Parameters]:
        start = search.best(self.dull(), 6)
        free = ["places"]
        if self._layout.shared_features and self._arrivals_spread:
            free = ["shared"]
        elif not self._by_chunk:
            free += ["favour"] if start["favoured"][0] > 0 else ["opening"]
        episodes = 4 if self._arrivals_spread or self._by_chunk else 1  # Alike viewers average.
        return {"searched": search.improve(start, free, 10, 8, episodes, 0.05, limit=2 * _TOP)}


def _playlist(
    places: ArrayLike, opening: float = 0.05, shared: ArrayLike | None = None
) -> dict[str, Floats]:
    return {
        "places": np.full(len(_KNOTS), places, np.float64),
        "opening": np.array([opening]),
        "favoured": np.zeros(1),
        "favour": np.zeros(2),
        "shared": np.array([*_FROM_THE_TOP.values()] if shared is None else shared, np.float64),
    }
