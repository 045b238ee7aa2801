"""The blind policies of the slot systems: a constant action for each user, and taking turns."""

from collections.abc import Callable
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qoe_gym.baselines.blind.policy import Family, Parameters
from qoe_gym.core.arrays import Floats, Floats32, Ints
from qoe_gym.core.slots import SlotSimulator
from qoe_gym.envs.registry import Entry

if TYPE_CHECKING:
    from qoe_gym.baselines.blind.search import Search

_LEVELS = (0.0, -1.0, -0.5, 0.5, 1.0)
_PERIODS = (2, 3, 4, 6, 10)
_OPENING_STEPS = 4.0
_ALIKE, _STEADY = ("everyone", "kind", "shared"), ("everyone", "kind", "user", "shared")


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
        return np.hstack([users.reshape(len(steps), -1), parameters["shared"]]).clip(-1.0, 1.0)

    def dull(self) -> dict[str, Parameters]:
        width = len(self._zero["everyone"])
        grid = [row for row in product(_LEVELS, repeat=width) if np.count_nonzero(row) <= 2]
        return {f"everyone {row}": {**self._zero, "everyone": np.array(row)} for row in grid}

    def search(self, search: "Search") -> dict[str, Parameters]:
        if self._has_memory:
            return self._search_with_clock(search)
        # Every step has the same distribution, so the clock is useless and one step is a sample.
        search.options["episode_length"] = 1
        alike = search.improve(search.best(self.dull(), 256), _ALIKE, 60, episodes=128)
        found = {"by kind": alike}
        for step in (0.3, 0.8):  # Only long steps find that some users are best given up on.
            rough = search.improve(alike, _STEADY, 100, 24, 128, step)
            found[f"by user, step {step}"] = search.improve(rough, _STEADY, 40, 24, 256, 0.08)
        return found

    def _search_with_clock(self, search: "Search") -> dict[str, Parameters]:
        alike = search.improve(search.best(self.dull(), 16), _ALIKE, 40, 12, 8)
        steady = search.improve(alike, _STEADY, 50, 16, 8)
        found = {"by kind": alike, "by user": steady}
        cycles = self._cycles(alike)
        clocked = (*_ALIKE, "opening", "turn", "swing")
        turns = search.improve(search.best(cycles, 12), clocked, 50, 16, 8, 0.25)
        found["turns"] = turns
        leader = search.best(found, 64)
        found["all terms"] = search.improve(leader, None, 30, 16, 16, 0.1)
        return found

    def _cycles(self, start: Parameters) -> dict[str, Parameters]:
        """At no `turn` the score has no slope, so the search needs plain cycles to start from."""
        cycles = {}
        entries = np.eye(len(self._zero["everyone"]))
        for period in _PERIODS:
            first = np.eye(period)[0]
            waves = [2 * first - 1, 1 - 2 * first, np.linspace(1, -1, period)]
            for (shape, wave), (index, entry), height in product(
                enumerate(waves[: 1 if period == 2 else 3]), enumerate(entries), (0.4, 1.2)
            ):
                turn = height * np.outer(wave, entry)
                cycles[f"{period, shape, index, height}"] = {**start, "turn": turn}
        return cycles


def one_kind(config: Any) -> Floats:
    """For a system whose users are all alike."""
    return np.zeros(config.n_users)
