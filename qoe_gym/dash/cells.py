"""A batch of streaming cells: what `DASH`, `DASHMobile` and `DASHClient` share."""

import math
from typing import ClassVar

import numpy as np

from qoe_gym.dash.accounts import CELL_INFO, VIEWER_INFO, settle
from qoe_gym.dash.air import Air
from qoe_gym.dash.clients import CLIENTS, ClientTuning
from qoe_gym.dash.config import StreamingConfig
from qoe_gym.dash.engine import CLOCK, OWN, Rules, Sessions, run_cells
from qoe_gym.dash.features import ACTIVE, FEATURES, describe
from qoe_gym.dash.own_rules import ask_own_rules
from qoe_gym.dash.players import make_players
from qoe_gym.dash.problem import SlotProblem
from qoe_gym.dash.schedulers import SCHEDULERS, TUNED, scheduler_weight
from qoe_gym.dash.session import CHUNK, NEVER, VIEWER, buffer_s, is_active
from qoe_gym.dash.shaping import Shaping, shape_rewards
from qoe_gym.kernels.arrays import Floats, Floats32, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.streams import purpose, subkey
from qoe_gym.kernels.threads import for_cells
from qoe_gym.simulation.layout import OBSERVATION_LIMIT, Layout, numbered, to_log
from qoe_gym.simulation.simulator import MAX_BATCH_ENTRIES, Simulator, Step

_ARRIVAL, _SCREEN, _DELAYS = purpose("arrival"), purpose("screen"), purpose("request delays")


class StreamingCells(Simulator):
    """`viewers[cell, user]` is the state, and `chunks[cell, user, :downloaded]` the chunk log."""

    episode_score = "sum"
    called_cell_by_cell = (*Simulator.called_cell_by_cell, "client", "scheduler")
    fixed_parts = ("players", "rules")
    sees_load: ClassVar[bool]  # A base station knows how many it serves, and a client does not.
    config: StreamingConfig

    def __init__(self, config: StreamingConfig, n_cells: int, n_scored: int) -> None:
        super().__init__(config, n_cells)
        self.players = make_players(config)
        most_cells = MAX_BATCH_ENTRIES // (config.n_users * self.players.n_chunks)
        if n_cells > most_cells:
            raise ValueError(f"num_envs must be at most {most_cells:,} for a video this long")
        self.air = Air(config, self.streams)
        self.clocks = np.zeros(n_cells, CLOCK)
        self.viewers = np.zeros((n_cells, config.n_users), VIEWER)
        self.chunks = np.zeros((n_cells, config.n_users, self.players.n_chunks), CHUNK)
        self.held = np.zeros((n_cells, 2, 0, 0))
        limit_s = config.arrival_spread_s + config.time_limit_factor * self.players.video_s
        self.rules = Rules(
            scheduler=OWN if callable(config.scheduler) else SCHEDULERS.index(config.scheduler),
            client=OWN if callable(config.client) else CLIENTS.index(config.client),
            n_agent_clients=n_scored,
            n_scored=n_scored,
            step_is_a_chunk=False,
            split_at_startup=False,
            limit_slots=math.ceil(limit_s / config.slot_s - 1e-6),
            update_slots=self.air.update_slots,
            rate_gain=min(config.slot_s / config.rate_window_s, 1.0),
            tuning=TUNED,
            client_tuning=ClientTuning(),
        )
        channel = numbered("snr", config.n_subcarriers) if config.action_mode == "direct" else []
        shared = ["load", "time"] if self.sees_load else ["time"]
        self.layout = Layout(n_scored, [*FEATURES, *channel], shared)
        self._band_hz = config.n_subcarriers * config.subcarrier_hz
        self._n_features = len(self.layout.user_features)

    def observe(self) -> Floats32:
        observations = np.empty((self.n_cells, len(self.layout)), np.float32)
        _observe(
            self.players.records, self.players.size_factor, self.clocks, self.viewers,
            self.air.mean.snr, self._n_features, self.sees_load, self._band_hz, observations,
        )  # fmt: skip
        if self.config.action_mode == "direct":
            blocks, _ = self.layout.split(observations)
            for cell, slot in enumerate(self.clocks["slot"]):
                gains = self.air.reported_snr_per_watt(cell, slot)[: self.rules.n_scored]
                feature = to_log(gains / self.air.link.snr_to_per_watt)
                blocks[cell, :, len(FEATURES) :] = np.minimum(feature, OBSERVATION_LIMIT)
        return observations

    def problem(self, cell: int) -> SlotProblem:
        """The next slot, with the weights of eq. 12. An inactive viewer's weight is 0."""
        slot = self.clocks["slot"][cell]
        weight = _paper_weights(self.players.records, self.viewers[cell], slot)
        return SlotProblem(
            snr_per_watt=self.air.reported_snr_per_watt(cell, slot),
            weight=weight / (weight.sum() or 1.0),
            power_w=self.config.power_w,
            subcarrier_hz=self.config.subcarrier_hz,
        )

    def positions_m(self) -> Floats | None:
        places = self.air.mean.positions_m()
        return None if places is None else places[:, : self.rules.n_scored]

    def sessions(self) -> Sessions:
        return Sessions(*self.players, self.clocks, self.viewers, self.chunks, self.held)

    def redraw_future(self, rng: np.random.Generator) -> None:
        """The fading, the arrivals and the request delays that are still to come."""
        config, slots = self.config, self.clocks["slot"]
        self.air.redraw_after(slots, rng)
        self.viewers["key"] = rng.integers(2**63, size=self.viewers.shape)
        for viewers, next_slot in zip(self.viewers, slots + 1, strict=True):
            delayed = (next_slot <= viewers["ready_slot"]) & (viewers["ready_slot"] < NEVER)
            delay_slots = rng.exponential(config.request_delay_s / config.slot_s, delayed.sum())
            viewers["ready_slot"][delayed] = next_slot + delay_slots
            if (absent := viewers["arrival_slot"] >= next_slot).any():
                span = max(config.arrival_spread_s / config.slot_s - next_slot, 0.0)
                if self.rules.n_scored > 1:  # Time began with the first arrival, whenever that was.
                    span *= rng.beta(absent.sum() + 1, 1)
                arrival_slot = next_slot + span * rng.random(absent.sum())
                viewers["arrival_slot"][absent] = viewers["request_slot"][absent] = arrival_slot

    def _start(self, cells: Ints) -> None:
        config = self.config
        self.air.start(cells)
        self.clocks[cells] = np.zeros((), CLOCK)
        viewers = np.zeros((cells.size, config.n_users), VIEWER)
        arrival = self.streams.uniform(cells, _ARRIVAL, config.n_users)
        arrival[:, : self.rules.n_scored] -= arrival[:, : self.rules.n_scored].min(1, keepdims=True)
        arrival_slot = arrival * (config.arrival_spread_s / config.slot_s)
        viewers["arrival_slot"] = viewers["request_slot"] = arrival_slot
        screen = self.streams.uniform(cells, _SCREEN, config.n_users) * len(config.screens)
        viewers["screen"] = np.take(config.screens, screen.astype(int))
        viewers["start_slot"] = viewers["ready_slot"] = NEVER
        viewers["average_bps"] = self.players.records["unit_bps"]
        viewers["weight"] = 1.0
        _deal_keys(self.streams.keys[cells], viewers)
        self.viewers[cells] = viewers

    def _run(self, cells: Ints, slots_each: int) -> None:
        """Run `cells` to the ends of their steps, which take about `slots_each` slots."""
        air, clocks, rules = self.air, self.clocks, self.rules
        sessions, waves = self.sessions(), air.waves()
        has_own_rule = OWN in (rules.scheduler, rules.client)
        pauses = air.changes or has_own_rule
        if pauses:
            cells = cells[clocks["slot"][cells] < clocks["step_end"][cells]]
        entries = (1 if rules.scheduler == OWN else slots_each) * air.fading[0, 0].size
        has_clients = rules.client != OWN and rules.n_agent_clients < self.viewers.shape[1]
        tuning = rules.client_tuning if has_clients else None
        while cells.size:
            for cell in cells.tolist() if has_own_rule else ():
                ask_own_rules(self.cell_functions, rules, sessions, air.mean.snr[cell], cell)
            for_cells(run_cells, cells, entries, rules, tuning, air.link, sessions, waves)
            if not pauses:
                break
            slot = clocks["slot"][cells]
            on_the_grid = cells[slot % air.update_slots == 0]
            if on_the_grid.size:
                air.advance(on_the_grid)
            cells = cells[slot < clocks["step_end"][cells]]

    def _settle(self) -> Step:
        viewer_info = np.empty((len(VIEWER_INFO), self.n_cells, self.rules.n_scored))
        cell_info = np.empty((len(CELL_INFO), self.n_cells))
        settle(
            self.players.records, self.clocks, self.viewers, self.rules.step_is_a_chunk,
            self.config.centered_reward, viewer_info, cell_info,
        )  # fmt: skip
        info = dict(zip(VIEWER_INFO + CELL_INFO, (*viewer_info, *cell_info), strict=True))
        info["active"] = info["active"] > 0
        reward = info.pop("reward")
        if self.config.shaped_reward:
            info["score"], reward = reward, self._shape(info["viewer_reward"])
        self.streams.steps += 1
        # The time limit is part of the task and is charged for, so it terminates too.
        terminated = self.clocks["is_over"].copy()
        return Step(reward, terminated, np.zeros(self.n_cells, np.bool_), info)

    def _shape(self, viewer_reward: Floats) -> Floats:
        """Replace each viewer's reward by its shaped one, and return their means."""
        config = self.config
        shaping = Shaping(
            config.shaped_stall_share,
            config.shaped_startup_share,
            config.shaped_reserve,
            self.rules.step_is_a_chunk,
        )
        shape_rewards(self.players.records, self.clocks, self.viewers, shaping, viewer_reward)
        return viewer_reward.sum(axis=1) / self.rules.n_scored


@kernel
def _deal_keys(keys: Ints, viewers: np.ndarray) -> None:
    for row, key in enumerate(keys):
        for user in range(viewers.shape[1]):
            viewers[row, user].key = subkey(subkey(key, _DELAYS), user)


@kernel
def _observe(
    players: np.ndarray,
    size_factor: Floats,
    clocks: np.ndarray,
    viewers: np.ndarray,
    mean_snr: Floats,
    n_features: int,
    sees_load: bool,
    band_hz: float,
    observations: Floats32,
) -> None:
    video_slots = players[0].n_chunks * players[0].segment_slots
    for cell in range(len(clocks)):
        slot, row = clocks[cell].slot, observations[cell]
        demand_bps = 0.0
        for user in range(len(row) // n_features):
            block = row[user * n_features : (user + 1) * n_features]
            describe(
                viewers[cell, user], players[user], size_factor, mean_snr[cell, user], slot, block
            )
            demand_bps += block[ACTIVE] * players[user].unit_bps
        if sees_load:
            load = math.log((demand_bps or players[0].unit_bps) / band_hz)
            row[-2] = min(max(load, -OBSERVATION_LIMIT), OBSERVATION_LIMIT)
        row[-1] = min(slot / video_slots, OBSERVATION_LIMIT)


def _paper_weights(players: np.ndarray, viewers: np.ndarray, slot: int) -> Floats:
    bsop = SCHEDULERS.index("bsop")
    return np.array(
        [
            is_active(viewer, player, slot)
            * scheduler_weight(bsop, player, buffer_s(viewer, player, slot), 0.0, 0.0, True, TUNED)
            for viewer, player in zip(viewers, players, strict=True)
        ]
    )
