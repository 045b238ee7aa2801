"""The blind policies of the slot systems: a constant action for each user, and taking turns."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qoe_gym.baselines.blind.policy import Family, Parameters
from qoe_gym.envs.registry import Entry
from qoe_gym.kernels.arrays import Floats, Floats32, Ints
from qoe_gym.simulation.slots import SlotSimulator

if TYPE_CHECKING:
    from qoe_gym.baselines.blind.search import Search

_LEVELS = (0.0, -1.0, -0.5, 0.5, 1.0)
_PERIODS = (3, 4, 6, 10)
_OPENING_STEPS = 4.0


class SlotFamily(Family):
    """A user's action is the sum of five terms.

    `everyone`, `kind[k]` and `user[u]` are constant. `opening` fades after the episode's start.
    `turn` is a cycle that each user enters one step after the last, scaled by `1 + swing[k]`.

    `kinds(config)` gives the number that a place in the list stands for, such as a plan or a page
    size. Under other options than the defaults, a user plays a default user of the nearest kind.
    """

    def __init__(
        self, kinds: Callable[[Any], ArrayLike], entry: Entry, simulator: SlotSimulator
    ) -> None:
        known, kind_of_default = np.unique(kinds(entry.config({})), return_inverse=True)
        present = np.asarray(kinds(simulator.config), np.float64)
        self._kind = np.abs(present[:, None] - known).argmin(axis=1)
        self._kinds = known
        self._twin = np.empty(len(present), np.int64)
        for kind in range(len(known)):
            users = self._kind == kind
            self._twin[users] = np.resize(np.flatnonzero(kind_of_default == kind), users.sum())
        self._place = np.argsort(np.argsort(self._kind, kind="stable"))
        self._has_memory = simulator.config.has_memory
        width = len(simulator.action_layout.user_features)
        self._zero = {
            "everyone": np.zeros(width),
            "kind": np.zeros((len(known), width)),
            "user": np.zeros((len(kind_of_default), width)),
            "opening": np.zeros(width),
            "turn": np.zeros((1, width)),
            "swing": np.zeros(len(known)),
            "shared": np.zeros(len(simulator.action_layout.shared_features)),
        }

    def actions(self, parameters: Parameters, steps: Ints, observations: Floats32) -> ArrayLike:
        turn, rows = parameters["turn"], np.arange(len(steps))[:, None]
        phase = (steps[:, None] - self._place) % turn.shape[1]
        users = (
            parameters["everyone"][:, None]
            + parameters["kind"][:, self._kind]
            + parameters["user"][:, self._twin]
            + (parameters["opening"] * np.exp(-steps / _OPENING_STEPS)[:, None])[:, None]
            + turn[rows, phase] * (1.0 + parameters["swing"][:, self._kind, None])
        )
        # Options may add or remove the shared entries, such as LTE's headroom.
        shared = np.zeros((len(steps), len(self._zero["shared"])))
        if shared.shape == parameters["shared"].shape:
            shared = parameters["shared"]
        return np.hstack([users.reshape(len(steps), -1), shared]).clip(-1.0, 1.0)

    def dull(self) -> dict[str, Parameters]:
        grid = _grid(_LEVELS, len(self._zero["everyone"]))
        return {f"everyone {row}": {**self._zero, "everyone": np.array(row)} for row in grid}

    def search(self, search: "Search") -> dict[str, Parameters]:
        """Each stage starts from the best so far, and frees more terms."""
        episodes, search.options["shaped_reward"] = 8, False
        if not self._has_memory:
            # Every step has the same distribution: the clock is useless, and one step is a sample.
            search.options["episode_length"], episodes = 1, 96
        found: dict[str, Parameters] = {}

        def stage(
            name: str, start: Parameters, free: Any, generations: int, step: float
        ) -> Parameters:
            found[name] = search.improve(start, free, generations, 12, episodes, step)
            return search.best({"start": start, name: found[name]}, 16 * episodes)

        leader = search.best(self.dull(), 2 * episodes)
        leader = stage("alike", leader, ("everyone", "shared"), 24, 0.4)
        if len(self._kinds) > 2:
            for _ in range(2):
                leader = found["graded"] = _sifted(search, self._gradings(leader), 2 * episodes)
        if len(self._kinds) > 1:
            # Entry by entry at first: a decoder may break ties by the channel, and noise on the
            # other entries would lose that.
            for index, entry in enumerate(np.eye(len(self._zero["everyone"]))):
                leader = stage(f"by kind, entry {index}", leader, {"kind": entry}, 15, 0.3)
            leader = stage("by kind", leader, ("everyone", "kind", "shared"), 30, 0.15)
        equal = leader
        for _ in range(2):
            leader = found["unequal"] = _sifted(search, self._splits(leader), episodes)
        if self._has_memory:
            starts = [equal] if leader is equal else [equal, leader]
            cycles = enumerate(cycle for start in starts for cycle in self._cycles(start))
            cycle = _sifted(search, {str(index): cycle for index, cycle in cycles}, episodes)
            used = {name: cycle[name].any(axis=0) for name in ("kind", "turn")}
            free = {**dict.fromkeys(("everyone", "shared", "opening", "swing"), True), **used}
            turns = stage("turns", cycle, free, 40, 0.2)
            leader = search.best({"steady": leader, "turns": turns}, 16 * episodes)
        terms = self._zero if self._has_memory else ("everyone", "kind", "user", "shared")
        found["all terms"] = search.improve(leader, list(terms), 25, 12, 2 * episodes, 0.04)
        return found

    def _gradings(self, start: Parameters) -> dict[str, Parameters]:
        """Actions that rise or fall evenly with the kind, as a share does with a page's size."""
        grade = (self._kinds - self._kinds.mean()) / np.ptp(self._kinds)
        slopes = _grid((0.0, -0.3, 0.3, 0.6, 1.0), len(start["everyone"]))
        return {str(row): {**start, "kind": start["kind"] + np.outer(grade, row)} for row in slopes}

    def _splits(self, start: Parameters) -> dict[str, Parameters]:
        """Favour or give up on some users of a kind. Small steps from equality do not find this."""
        splits = {"none": start}
        for kind in range(len(self._kinds)):
            users = self._twin[self._kind == kind]
            counts = {1, 2, 3, len(users) // 3, len(users) // 2, len(users) - 1}
            for count, entry, change in product(
                sorted(counts & set(range(1, len(users)))), range(len(start["everyone"])), (-2, 0.6)
            ):
                user = start["user"].copy()
                user[users[-count:], entry] += change
                splits[f"{kind, count, entry, change}"] = {**start, "user": user}
        return splits

    def _cycles(self, start: Parameters) -> Iterator[Parameters]:
        """At no `turn` the score has no slope, so the search needs plain cycles to start from."""
        waves = [np.array([1.0, -1.0])]
        for period in _PERIODS:
            one_up = 2 * np.eye(period)[0] - 1
            waves += [one_up, -one_up, np.linspace(1, -1, period)]
        swings = [np.zeros(len(self._kinds))]
        if len(self._kinds) == 2:
            swings += list(-np.eye(2))  # Only one kind takes turns.
        entries = np.eye(len(start["everyone"]))
        for wave, swing, entry, height in product(waves, swings, entries, (0.4, 1.2)):
            yield {**start, "turn": height * np.outer(wave, entry), "swing": swing}


def _grid(levels: tuple[float, ...], width: int) -> list[tuple[float, ...]]:
    return [row for row in product(levels, repeat=width) if np.count_nonzero(row) <= 2]


def _sifted(search: "Search", candidates: dict[str, Parameters], episodes: int) -> Parameters:
    """The best of many: a few episodes each, then more for the first and the most promising."""
    kept = [next(iter(candidates)), *search.ranked(candidates, episodes)[:5]]
    return search.best({name: candidates[name] for name in kept}, 8 * episodes)


def one_kind(config: Any) -> Floats:
    """For a system whose users are all alike."""
    return np.zeros(config.n_users)
