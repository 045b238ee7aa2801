"""An upper bound on the mean QoE where the mean channel changes.

Put any price on each viewer's bits in each epoch. The viewers' QoE is (QoE − price of their bits)
+ price of their bits. `best_session` bounds the first part, and the slots' optima the second.
"""

import math
from typing import NamedTuple

import numpy as np

from qoe_gym.baselines.bounds.descent import settle_prices
from qoe_gym.baselines.dash.bound_viewer import Viewer, best_session
from qoe_gym.dash.air import Link, sound
from qoe_gym.dash.cells import StreamingCells
from qoe_gym.dash.optimum import new_workspace, solve_slot
from qoe_gym.dash.session import quality_of, request
from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel

_ROUNDS = 100
_EPOCHS = 120
_SAMPLES = 6  # of an epoch's slots, in each round
_STARTUP_SLOTS = 4096  # A longer start-up is charged as a stall.
_MAX_ENTRIES = 1_000_000_000
# A chunk counts as complete, and a slot's optimum as found, a hair early.
_ROUNDING = 1e-5


class Channels(NamedTuple):
    """One episode's. `mean_snr` is `[update, user]`, and the last two are room to work in."""

    link: Link
    key: int
    update_slots: int
    mean_snr: Floats
    rays: Floats
    responses: np.ndarray
    fading: np.ndarray
    faded_at: Floats


def moving_bound(simulator: StreamingCells) -> float:
    """For the episode that has just been reset. Infinite if that is too large."""
    if _longest_slots(simulator) * simulator.config.cell_entries > _MAX_ENTRIES:
        return np.inf
    market = Market(simulator)
    alone = market.sessions(np.zeros(market.has_price.shape))[0] / len(market.viewers)
    return min(market.bound_at(market.best_prices()), alone - market.startup_cost)


def _longest_slots(simulator: StreamingCells) -> int:
    """Prices end here, with a session that has only waited to start."""
    config = simulator.config
    free_s = config.free_startup_s if config.qoe == "stable" else 0.0
    end_s = config.arrival_spread_s + free_s + simulator.players.video_s
    return min(math.ceil(end_s / config.slot_s) + _STARTUP_SLOTS, simulator.rules.limit_slots)


class Market:
    """Prices are `[user, epoch]`. Reading the episode moves the simulator's channel to its end."""

    def __init__(self, simulator: StreamingCells) -> None:
        self._channels = _read_channels(simulator)
        scored = range(simulator.rules.n_scored)
        startup_slots = [_shortest_startup(simulator, self._channels, user) for user in scored]
        self.viewers = [_viewer(simulator, user, startup_slots[user]) for user in scored]
        player = simulator.players.records[0]
        self.startup_cost = player["startup_weight"] * player["slot_s"] * np.mean(startup_slots)

        first = np.array([viewer.arrival_slot for viewer in self.viewers])
        last = first + [viewer.head_start_slots for viewer in self.viewers]
        last += player["n_chunks"] * player["segment_slots"]
        end = min(int(last.max()), _longest_slots(simulator))
        self.epoch_slots = math.ceil(min(max(end / _EPOCHS, player["segment_slots"]), end))
        # A viewer that is cut off pays for no bits, so none has a price at the limit.
        n_epochs = min(end + self.epoch_slots, _longest_slots(simulator)) // self.epoch_slots
        self._starts = self.epoch_slots * np.arange(n_epochs)
        self.has_price = (self._starts + self.epoch_slots > first[:, None]) & (
            self._starts <= last[:, None]
        )

    def bound_at(self, price: Floats) -> float:
        slots = self._starts[:, None] + np.arange(self.epoch_slots)
        worth = _sell(self._channels, price, slots)[0].sum()
        return float((worth + self.sessions(price)[0]) / len(price) - self.startup_cost)

    def sessions(self, price: Floats, rough: bool = False) -> tuple[float, Floats, Ints]:
        """The viewers' total net of the prices, the bits that they buy, and their chunks' rungs."""
        bits = np.zeros(price.shape)
        totals, rungs = zip(
            *(
                best_session(viewer, price[user], self.epoch_slots, rough, bits[user])
                for user, viewer in enumerate(self.viewers)
            ),
            strict=True,
        )
        return sum(totals), bits, np.array(rungs)

    def best_prices(self) -> Floats:
        rng = np.random.default_rng(0)

        def surplus(price: Floats) -> Floats:
            sampled = (np.arange(_SAMPLES) + rng.random((len(self._starts), 1))) / _SAMPLES
            slots = self._starts[:, None] + (sampled * self.epoch_slots).astype(np.int64)
            sold_bits = _sell(self._channels, price, slots)[1] * (self.epoch_slots / _SAMPLES)
            return sold_bits - self.sessions(price, rough=True)[1]

        # The slope of each viewer's mean quality in its bits, over the whole ladder.
        slope = [
            np.ptp(viewer.quality) / max(np.ptp(viewer.bits.sum(axis=0)), 1.0)
            for viewer in self.viewers
        ]
        first = np.maximum(slope, 1e-30)[:, None] * self.has_price
        return settle_prices(first, surplus, _ROUNDS)


def _read_channels(simulator: StreamingCells) -> Channels:
    air, mean_snr = simulator.air, []
    for _ in range(_longest_slots(simulator) // air.update_slots + 1):
        mean_snr.append(air.mean.snr[0].copy())
        air.advance(simulator.all_cells)
    return Channels(
        air.link, int(air.keys[0]), air.update_slots, np.array(mean_snr), air.rays[0],
        air.responses, air.fading[0], air.faded_at[0],
    )  # fmt: skip


def _viewer(simulator: StreamingCells, user: int, startup_slots: int) -> Viewer:
    players, state = simulator.players, simulator.viewers[0, user]
    player, rows = players.records[user], np.arange(players.n_chunks)
    n_rungs, segment_slots = player["n_rungs"], player["segment_slots"]
    factor = players.size_factor[np.minimum(rows, len(players.size_factor) - 1), :n_rungs]
    wait_price = player["rebuffering_weight"] / (players.n_chunks * segment_slots)
    is_stable = simulator.config.qoe == "stable"
    startup_price = np.inf if is_stable else player["startup_weight"] * player["slot_s"]
    return Viewer(
        quality=np.array([quality_of(player, state["screen"], rung) for rung in range(n_rungs)]),
        bits=player["bitrate_bps"][:n_rungs] * player["segment_s"] * factor * (1 - _ROUNDING),
        arrival_slot=float(state["arrival_slot"]),
        head_start_slots=float(player["free_startup_slots"] if is_stable else startup_slots),
        segment_slots=segment_slots,
        buffer_slots=player["buffer_slots"],
        wait_price=min(wait_price, startup_price),
        variance_weight=player["variance_weight"],
    )


def _shortest_startup(simulator: StreamingCells, channels: Channels, user: int) -> int:
    """At most the slots until its smallest first chunk lands, if the cell serves it alone."""
    viewer, players = simulator.viewers[0, user].copy(), simulator.players
    player, arrival_slot = players.records[user], int(viewer["arrival_slot"])
    sizes = player["bitrate_bps"][: player["n_rungs"]] * players.size_factor[0, : player["n_rungs"]]
    request(viewer, player, players.size_factor, int(sizes.argmin()), arrival_slot)
    stop = min(arrival_slot + _STARTUP_SLOTS, _longest_slots(simulator))
    slot, needed_bits = int(viewer["ready_slot"]), viewer["chunk_bits"] * (1 - _ROUNDING)
    alone = np.zeros((simulator.rules.n_scored, 1))
    alone[user] = 1.0
    while slot < stop and needed_bits > 0:
        needed_bits -= _sell(channels, alone, np.array([[slot]]))[0][0]
        slot += 1
    return min(slot, stop) - arrival_slot


@kernel
def _sell(channels: Channels, price: Floats, slots: Ints) -> tuple[Floats, Floats]:
    """The most that the bits of `slots[epoch]` can be worth, and who gets them."""
    link, fading = channels.link, channels.fading
    least = link.backoff * (1 - _ROUNDING)  # of the report, for a subcarrier to carry anything
    n_users, n_subcarriers = fading.shape[1:]
    table, owner, sides = new_workspace(n_users, n_subcarriers)
    snr_per_watt, weight = np.zeros((n_users, n_subcarriers)), np.zeros(n_users)
    worth, bits, level = np.zeros(len(slots)), np.zeros(price.shape), 0.0
    for epoch in range(len(slots)):
        for user in range(len(price)):
            weight[user] = price[user, epoch]
        for slot in slots[epoch]:
            true, reported = sound(
                link, channels.key, slot, weight, channels.mean_snr[slot // channels.update_slots],
                channels.rays, channels.responses, fading, channels.faded_at, snr_per_watt,
            )  # fmt: skip
            for user in range(len(price)):
                for s in range(n_subcarriers):
                    holds = fading[true, user, s] >= least * fading[reported, user, s]
                    snr_per_watt[user, s] = snr_per_watt[user, s] if holds else 0.0
            level = solve_slot(snr_per_watt, weight, link.power_w, level, table, owner, sides)
            for index in range(2):
                side = sides[index]
                if side.time_share > 0.0:
                    scale, log_level = side.time_share * link.bits_per_nat, math.log(side.level)
                    worth[epoch] += scale * side.value
                    for s in range(n_subcarriers):
                        user = owner[index, s]
                        if user >= 0:
                            bits[user, epoch] += scale * (table[1, user, s] + log_level)
    return worth, bits
