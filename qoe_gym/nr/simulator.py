"""The NR downlink as three tasks. A "cell" of the batch is a whole network here, called a row."""

import copy
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qoe_gym.kernels.arrays import Floats, Floats32, Ints
from qoe_gym.kernels.threads import for_cells
from qoe_gym.nr import actions as decoding
from qoe_gym.nr import features
from qoe_gym.nr.accounts import MEASURES, close_step, measures_of
from qoe_gym.nr.config import NRConfig, NRNetworkConfig
from qoe_gym.nr.constants import make_constants
from qoe_gym.nr.coupling import X_M, Y_M, make_terrain, user_size
from qoe_gym.nr.crowds import draw_crowds, move_and_admit, place_users
from qoe_gym.nr.engine import run_step
from qoe_gym.nr.fading import N_ROWS, similar_rows
from qoe_gym.nr.problem import NRProblem
from qoe_gym.nr.queues import RING
from qoe_gym.nr.rules import PROPORTIONAL_FAIR
from qoe_gym.nr.state import CELL, NETWORK, USER, Records
from qoe_gym.simulation.simulator import Simulator, Step


class World(NamedTuple):
    networks: Records
    cells: Records
    users: Records
    grounds: Floats


class NRCellSimulator(Simulator):
    """An action weighs the users. `users`, `cells` and `networks` are the records of `state`."""

    config_class: ClassVar[type[NRConfig]] = NRConfig
    episode_score = "sum"
    fixed_parts = ("constants", "terrain")
    config: NRConfig

    def __init__(self, config: NRConfig, n_cells: int) -> None:
        super().__init__(config, n_cells)
        self.is_direct = config.action_mode == "direct"
        sizes = config.n_users, config.n_simulated
        self.layout = self.user_layout = features.user_layout(*sizes)
        self.action_layout = decoding.user_action_layout(*sizes, self.is_direct)
        self._measures = measures_of(config.services)
        self.constants = make_constants(config)
        self.terrain = make_terrain(
            config.scenario, config.n_sites, config.carrier_hz / 1e9, config.indoor_share
        )
        self.networks = np.zeros(n_cells, NETWORK)
        self.cells = np.zeros((n_cells, config.n_simulated), CELL)
        self.users = np.zeros((n_cells, config.n_users), USER)
        self.grounds = np.zeros((n_cells, config.n_users, user_size(config.n_sites)))
        # The same episode under proportional fair. No action moves it, and it has the same luck.
        has_yardstick = config.is_shaped and config.shaped_yardstick
        self._yardstick = copy.deepcopy(self._world) if has_yardstick else None

    def _start(self, cells: Ints) -> None:
        for records in (self.networks, self.cells, self.users):
            records.view(np.uint8).reshape(self.n_cells, -1)[cells] = 0
        draw_crowds(self.config, self.streams, cells, self.networks, self.users)
        self.networks["sending"][cells] = self.networks["neighbour_load"][cells, None, None, None]
        self.cells["index"] = np.arange(self.config.n_simulated)
        self.cells["rule"][cells] = PROPORTIONAL_FAIR
        for name in ("power", "weight", "fairness"):
            self.cells[name][cells] = 1.0
        self.users["weight"][cells] = self.users["relief"][cells] = 1.0
        place_users(cells, *self._on_the_map(self._world))
        move_and_admit(cells, *self._on_the_map(self._world))
        for twin, own in zip(self._yardstick or (), self._world, strict=False):
            twin[cells] = own[cells]

    @property
    def _world(self) -> World:
        return World(self.networks, self.cells, self.users, self.grounds)

    def _on_the_map(self, world: World) -> tuple[Any, ...]:
        keys = self.streams.keys
        return keys, self.constants, self.terrain, world.networks, world.users, world.grounds

    def _run(self, world: World) -> tuple[Floats, Floats, Floats]:
        """The changes of the users' forecasts, the scores, and the sums behind the measures."""
        state = self.constants, world.networks, world.cells, world.users
        work = 20 * self.config.n_users * self.config.slots_per_step
        for_cells(run_step, self.all_cells, work, self.streams.keys, *state)
        gains, scores = np.zeros(world.users.shape), np.empty(self.n_cells)
        sums = np.zeros((2, len(MEASURES), self.n_cells))
        close_step(*state, gains, scores, sums)
        return gains, scores, sums

    def _apply(self, actions: Floats) -> None:
        if self.is_direct:
            decoding.apply_direct(actions, self.networks, self.cells, self.users)
        else:
            decoding.apply_compact(actions, self.cells, self.users)

    def _step(self, actions: NDArray[Any]) -> Step:
        config, users = self.config, self.users
        self._apply(actions)
        users["relief"] = 1.0
        counted_mos = users["mos"] * (self.networks["slot"] > 0)[:, None]
        gains, scores, sums = self._run(self._world)
        if self._yardstick:
            rewards = gains - self._run(self._yardstick)[0]
            move_and_admit(self.all_cells, *self._on_the_map(self._yardstick))
        elif config.is_shaped:
            rewards = gains
        else:
            rewards = (users["mos"] - counted_mos) / config.n_users
        ratios = sums[0] / np.maximum(sums[1], 1e-300)
        step_s = config.slots_per_step * config.slot_s
        info = {
            "score": scores,
            "mos": users["mos"].copy(),
            "rate_bps": users["step_bits"] / step_s,
            "queued_bits": users["written"] - users["sent"],
            "service": users["service"].copy(),
            "cell": users["cell"].copy(),
            "user_reward": rewards,
            "mos_p5": _fifth_percentile(users["mos"]),
            **{name: ratios[at] for name, at in self._measures.items()},
        }
        move_and_admit(self.all_cells, *self._on_the_map(self._world))
        if self.layout is self.user_layout:
            info["active"] = users["is_active"] > 0
        self.streams.steps += 1
        is_over = self.networks["is_over"] > 0
        return Step(rewards.sum(axis=1), is_over, np.zeros_like(is_over), info)

    def observe(self) -> Floats32:
        observations = np.zeros((self.n_cells, len(self.user_layout)), np.float32)
        features.observe_users(self.constants, self.networks, self.cells, self.users, observations)
        return observations

    def positions_m(self) -> Floats:
        return self.grounds[..., X_M : Y_M + 1].copy()

    def problem(self, cell: int) -> NRProblem:
        present = np.flatnonzero(self.users["is_active"][cell])
        users = self.users[cell, present]
        oldest = users["packet_slot"][np.arange(len(users)), users["head"] & RING]
        wait = np.where(users["head"] < users["tail"], self.networks["slot"][cell] - oldest, 0)
        return NRProblem(
            user=present,
            service=users["service"].copy(),
            cell=users["cell"].copy(),
            snr=users["snr"][:, : len(self.terrain.centres)].astype(np.float64),
            reported_sinr=users["unit_sinr"].astype(np.float64),
            queued_bits=users["written"] - users["sent"],
            wait_s=wait * self.config.slot_s,
            average_rate_bps=users["average_mbps"] * 1e6,
        )

    def redraw_future(self, rng: np.random.Generator) -> None:
        """Every link goes on elsewhere on the fading track: a serving one where it looks alike."""
        rows, serving = self.users["fading_row"], self.users["cell"][..., None]
        travelled = (self.users["rows_per_slot"] * self.networks["slot"][:, None]).astype(np.int64)
        now = (np.take_along_axis(rows, serving, axis=2)[..., 0] + travelled) % N_ROWS
        alike = similar_rows(self.constants["fading"][0], now, rng)
        drawn = rng.integers(N_ROWS, size=rows.shape)
        np.put_along_axis(drawn, serving, ((alike - travelled) % N_ROWS)[..., None], axis=2)
        moves = self.users["rows_per_slot"] > 0  # For the others, the future is the present.
        rows[moves] = drawn[moves]
        if self._yardstick:
            self._yardstick.users["fading_row"] = rows


class NRNetworkSimulator(NRCellSimulator):
    """An action also sets each cell's power on each sub-band."""

    config_class = NRNetworkConfig


class NRSlicingSimulator(NRCellSimulator):
    """An action sets each service's share and rule. The layouts' blocks are the five services."""

    def __init__(self, config: NRConfig, n_cells: int) -> None:
        super().__init__(config, n_cells)
        self.layout = features.slice_layout()
        self.action_layout = decoding.slice_action_layout(self.is_direct)

    def _apply(self, actions: Floats) -> None:
        decoding.apply_to_slices(actions, self.is_direct, self.networks, self.cells)

    def observe(self) -> Floats32:
        blocks, shared = self.user_layout.split(super().observe())
        shape = self.n_cells, self.layout.n_users, len(self.layout.user_features)
        pooled = np.zeros(shape, np.float32)
        features.pool_slices(np.ascontiguousarray(blocks), pooled)
        return np.hstack([pooled.reshape(self.n_cells, -1), shared])


def _fifth_percentile(values: Floats) -> Floats:
    """As `np.percentile` gives it for each row, which takes as long as a step."""
    ordered, (below, part) = np.sort(values), divmod(0.05 * (values.shape[1] - 1), 1)
    above = min(int(below) + 1, values.shape[1] - 1)
    return (1 - part) * ordered[:, int(below)] + part * ordered[:, above]
