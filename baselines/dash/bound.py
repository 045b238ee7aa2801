"""An upper bound on an episode's mean QoE, from the capacity of its own channels.

For any fixed weights, the weighted bits that viewers hold by some time cannot exceed the sum of the
slots' optima until then. A viewer must hold its whole video one chunk before it ends playing, so
more capacity costs waiting. For each length of the longest wait, the Lagrangian dual bounds the
quality that the capacity can buy; the bound is the best of these, less each viewer's shortest
possible start-up. It ignores the variance, the size of buffers and later request delays.
"""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from qoe_gym.baselines.dash.bound_moving import moving_bound
from qoe_gym.baselines.dash.bound_openings import opening_bound
from qoe_gym.dash.air import Link, sound
from qoe_gym.dash.cells import StreamingCells
from qoe_gym.dash.config import DASHClientConfig, StreamingConfig
from qoe_gym.dash.optimum import new_workspace, solve_slot
from qoe_gym.dash.session import quality_of, request
from qoe_gym.envs.registry import Entry
from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel

_WAIT_STEPS_PER_CHUNK = 20
_BALANCING_ROUNDS, _BALANCING_SLOTS = 20, 100
# A chunk counts as complete, and a slot's optimum as found, a hair early.
_ROUNDING = 1e-5


def episode_bounds(entry: Entry, config: StreamingConfig, seeds: Sequence[int]) -> Floats | None:
    """This file's bound has fixed weights, which serve only while the mean channel stands still."""
    simulator = entry.simulator_class(config, 1)
    assert isinstance(simulator, StreamingCells)
    is_client = isinstance(config, DASHClientConfig)
    may_have_own_link = is_client and (config.traces or getattr(config, "synthetic_link", False))
    if may_have_own_link or config.centered_reward or callable(config.fading):
        return None
    proofs = [moving_bound if simulator.air.changes else _episode_bound]
    # A released report holds the bound of -v0. A copy of a user's rule may share its state.
    if is_client and entry.root.name != "DASHClient-v0" and not simulator.cell_functions:
        proofs.append(opening_bound)
    bounds = np.empty((len(seeds), len(proofs)))
    for (row, seed), (column, proof) in product(enumerate(seeds), enumerate(proofs)):
        simulator.reset(seeds=[seed])
        bounds[row, column] = proof(simulator)
    lowest = bounds.min(axis=1)
    return lowest if np.isfinite(lowest).all() else None


def _episode_bound(simulator: StreamingCells) -> float:
    n_scored, limit_slots = simulator.rules.n_scored, simulator.rules.limit_slots
    players, viewers = simulator.players.records[:n_scored], simulator.viewers[0, :n_scored]
    player, n_chunks = players[0], simulator.players.n_chunks
    quality, bits = _menu(simulator)
    startup_slots = np.array([_shortest_startup(simulator, user) for user in range(n_scored)])
    startup_price = player["startup_weight"] * player["slot_s"]
    stall_price = player["rebuffering_weight"] / (n_chunks * player["segment_slots"])
    # Every viewer can wait this long beyond its shortest start-up for nothing; more has a price.
    is_stable = simulator.config.qoe == "stable"
    free_slots = player["free_startup_slots"] if is_stable else 0.0
    wait_price = (stall_price if is_stable else min(stall_price, startup_price)) / n_scored
    unavoidable = startup_price * startup_slots.mean()
    ceiling = quality.max(axis=2).mean() - unavoidable
    deadline = (viewers["arrival_slot"] + np.maximum(startup_slots, free_slots)).max()
    deadline += (n_chunks - 1) * player["segment_slots"]

    weight = _balanced_weights(simulator)
    cost = weight[:n_scored, None, None] * bits * n_chunks * n_scored
    # A viewer that is cut off has waited until the limit, and pays for a missing chunk besides.
    best = ceiling - wait_price * max(limit_slots - deadline, 0.0)
    stride = math.ceil(player["segment_slots"] / _WAIT_STEPS_PER_CHUNK)
    slot, capacity, waited, price = 0, 0.0, 0.0, 0.0
    while slot < limit_slots and ceiling - wait_price * waited > best:
        # This turn covers every longest wait from `waited` to `waited + stride`.
        stop = min(math.floor(deadline + waited + stride), limit_slots)
        capacity += _capacity_bits(simulator, weight, slot, stop).sum()
        allowance = best + unavoidable + wait_price * waited
        if _dual(quality, cost, capacity, price) > allowance:
            price = _best_price(quality, cost, capacity)
            best += max(_dual(quality, cost, capacity, price) - allowance, 0.0)
        slot, waited = stop, waited + stride
    return float(best)


def _menu(simulator: StreamingCells) -> tuple[Floats, Floats]:
    """Quality and bits `[user, row of size_factor, rung]`; short ladders repeat their top."""
    n_scored = simulator.rules.n_scored
    players, screens = simulator.players.records[:n_scored], simulator.viewers["screen"][0]
    rungs = np.minimum(np.arange(players["n_rungs"].max()), players["n_rungs"][:, None] - 1)
    quality = [[quality_of(players[u], screens[u], r) for r in rungs[u]] for u in range(n_scored)]
    nominal = np.take_along_axis(players["bitrate_bps"], rungs, 1) * players["segment_s"][0]
    bits = nominal[:, None] * simulator.players.size_factor[:, rungs].swapaxes(0, 1)
    return np.array(quality)[:, None], bits * (1 - _ROUNDING)


def _dual(quality: Floats, cost: Floats, capacity: float, price: float) -> float:
    """At any price of a weighted bit, no choice within the capacity has a higher mean quality."""
    return float((quality - price * (cost - capacity)).max(axis=2).mean())


def _best_price(quality: Floats, cost: Floats, capacity: float) -> float:
    low, high = -30.0, 30.0
    scale = 1.0 / cost.mean()
    for _ in range(30):
        middle = 0.5 * (low + high)
        rungs = (quality - scale * math.exp(middle) * cost).argmax(axis=2)
        too_cheap = np.take_along_axis(cost, rungs[:, :, None], 2).mean() > capacity
        low, high = (middle, high) if too_cheap else (low, middle)
    return scale * math.exp(high)


def _shortest_startup(simulator: StreamingCells, user: int) -> int:
    """Slots until its smallest first chunk lands, if the whole cell serves it alone."""
    viewer, players = simulator.viewers[0, user].copy(), simulator.players
    player = players.records[user]
    sizes = player["bitrate_bps"][: player["n_rungs"]] * players.size_factor[0, : player["n_rungs"]]
    request(viewer, player, players.size_factor, int(sizes.argmin()), viewer["arrival_slot"])
    alone = np.zeros(simulator.config.n_users)
    alone[user] = 1.0
    slot, limit_slots, batch = int(viewer["ready_slot"]), simulator.rules.limit_slots, 8
    needed = viewer["chunk_bits"] * (1 - _ROUNDING)
    while slot < limit_slots:
        received = np.cumsum(_capacity_bits(simulator, alone, slot, slot + batch))
        if received[-1] >= needed:
            slot += int(np.searchsorted(received, needed)) + 1
            break
        slot, needed, batch = slot + batch, needed - received[-1], min(2 * batch, 4096)
    return min(slot, limit_slots) - int(viewer["arrival_slot"])


def _balanced_weights(simulator: StreamingCells) -> Floats:
    """Any weights give a valid bound. The marginal quality of each one's rate gives a tight one."""
    n_scored = simulator.rules.n_scored
    players, screens = simulator.players.records[:n_scored], simulator.viewers["screen"][0]
    weight = np.zeros(simulator.config.n_users)
    weight[:n_scored] = 1.0
    top = players["bitrate_bps"].max(axis=1)
    span = np.maximum(np.log(top / players["bitrate_bps"][:, 0]), 0.01)
    slope = np.maximum(screens[:n_scored] * players["quality_range"] / span, 1e-3)
    if np.ptp(slope) == np.ptp(top) == np.ptp(simulator.air.mean.snr[0, :n_scored]) == 0:
        return weight
    for turn in range(_BALANCING_ROUNDS):
        bits = np.zeros(len(weight))
        start = turn * _BALANCING_SLOTS
        _capacity_bits(simulator, weight, start, start + _BALANCING_SLOTS, bits)
        rate_bps = bits[:n_scored] / (_BALANCING_SLOTS * simulator.config.slot_s)
        wanted = np.log(slope / np.maximum(rate_bps, 1e-2 * top) / weight[:n_scored])
        weight[:n_scored] *= np.exp(np.clip(wanted - wanted.mean(), -2, 2) / (3 + turn / 2))
    return weight


def _capacity_bits(
    simulator: StreamingCells, weight: Floats, start: int, stop: int, bits: Floats | None = None
) -> Floats:
    """Each slot's largest weighted sum of bits. Adds each user's own bits to `bits`."""
    air = simulator.air
    return _optima(
        air.link, air.keys, start, stop, weight, air.mean.snr[0], air.rays[0], air.responses,
        air.fading[0], air.faded_at[0], np.zeros(len(weight)) if bits is None else bits,
    )  # fmt: skip


@kernel
def _optima(
    link: Link,
    keys: Ints,
    start: int,
    stop: int,
    weight: Floats,
    mean_snr: Floats,
    rays: Floats,
    responses: np.ndarray,
    fading: np.ndarray,
    faded_at: Floats,
    bits: Floats,
) -> Floats:
    n_users, n_subcarriers = fading.shape[1:]
    table, owner, sides = new_workspace(n_users, n_subcarriers)
    snr_per_watt, optima = np.empty((n_users, n_subcarriers)), np.zeros(max(stop - start, 0))
    level = 0.0
    for slot in range(start, stop):
        # Rates are chosen on reports and can only fail, so the reports' optimum bounds them.
        sound(
            link, keys[0], slot, weight, mean_snr, rays, responses, fading, faded_at, snr_per_watt
        )
        level = solve_slot(snr_per_watt, weight, link.power_w, level, table, owner, sides)
        for index in range(2):
            side = sides[index]
            if side.time_share > 0.0:
                scale, log_level = side.time_share * link.bits_per_nat, math.log(side.level)
                optima[slot - start] += scale * side.value
                for s in range(n_subcarriers):
                    user = owner[index, s]
                    if user >= 0:
                        bits[user] += scale * (table[1, user, s] + log_level)
    return optima
