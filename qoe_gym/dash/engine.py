"""The slot loop of a cell: requests go out, the base station transmits, chunks land."""

import math
from typing import NamedTuple

import numpy as np

from qoe_gym.dash.air import Link, Waves, sound
from qoe_gym.dash.clients import ClientTuning, choose_rung
from qoe_gym.dash.features import N_FEATURES, describe, sensitivity
from qoe_gym.dash.optimum import new_workspace, solve_slot
from qoe_gym.dash.schedulers import SchedulerTuning, scheduler_weight
from qoe_gym.dash.session import buffer_s, finish, is_due, request
from qoe_gym.kernels.arrays import Floats, Floats32, Ints
from qoe_gym.kernels.jit import kernel

# In place of a rule's index: the agent's weights, its time shares and powers, or a user's function.
AGENT, DIRECT, OWN = -1, -2, -3

CLOCK = np.dtype(
    [
        ("slot", "i8"),
        ("step_start", "i8"),
        ("step_end", "i8"),
        ("level", "f8"),  # the last water level, from which the next search starts
        ("is_over", "?"),
    ],
    align=True,
)


class Rules(NamedTuple):
    """Who decides what, and when a step ends."""

    scheduler: int
    client: int
    n_agent_clients: int  # the first so many viewers take their bitrates from the agent
    n_scored: int  # the first so many viewers make the score, and end the episode
    step_is_a_chunk: bool
    split_at_startup: bool
    limit_slots: int
    update_slots: int
    rate_gain: float  # of the moving average of rates, in one slot
    tuning: SchedulerTuning
    client_tuning: ClientTuning


class Sessions(NamedTuple):
    """The arrays of `StreamingCells`, for kernels."""

    players: np.ndarray
    size_factor: Floats
    clocks: np.ndarray
    viewers: np.ndarray
    chunks: np.ndarray
    held: Floats  # [cell, time share or power, user, subcarrier]: a direct action's allocation


@kernel
def run_cells(
    cells: Ints,
    rules: Rules,
    client_tuning: ClientTuning | None,
    link: Link,
    sessions: Sessions,
    waves: Waves,
) -> None:
    """Run each cell until its step ends, its mean channel moves or a user's function is needed.

    Where no viewer follows one of our rules, `client_tuning` is None, and they are not compiled.
    """
    players, size_factor, clocks, viewers, chunks, held = sessions
    keys, mean_snr, rays, responses, fading, faded_at = waves
    n_users, n_subcarriers = fading.shape[2:]
    table, owner, sides = new_workspace(n_users, n_subcarriers)
    snr_per_watt = np.empty((n_users, n_subcarriers))
    weight, nats = np.empty(n_users), np.empty(n_users)
    block = np.empty(N_FEATURES, np.float32)
    for cell in cells:
        clock, audience, gains = clocks[cell], viewers[cell], fading[cell]
        cell_snr, cell_rays, cell_faded_at = mean_snr[cell], rays[cell], faded_at[cell]
        next_update = (clock.slot // rules.update_slots + 1) * rules.update_slots
        while clock.slot < min(clock.step_end, next_update):
            slot, busy = clock.slot, False
            for user in range(n_users):
                viewer, player = audience[user], players[user]
                if is_due(viewer, slot):
                    rung = viewer.next_rung
                    if client_tuning is not None and user >= rules.n_agent_clients:
                        describe(viewer, player, size_factor, cell_snr[user], slot, block)
                        rung = choose_rung(rules.client, block, player, size_factor, client_tuning)
                    request(viewer, player, size_factor, rung, slot)
                weight[user] = nats[user] = 0.0
                if viewer.ready_slot <= slot:
                    busy, weight[user] = True, viewer.weight
                    if rules.scheduler >= 0:
                        weight[user] = scheduler_weight(
                            rules.scheduler, player, buffer_s(viewer, player, slot),
                            viewer.average_bps, sensitivity(player, viewer.screen),
                            viewer.downloaded > 0, rules.tuning,
                        )  # fmt: skip
            if busy:
                true, reported = sound(
                    link, keys[cell], slot, weight, cell_snr, cell_rays, responses, gains,
                    cell_faded_at, snr_per_watt,
                )  # fmt: skip
                if rules.scheduler == DIRECT:
                    _send_held(link, held[cell], weight, snr_per_watt, gains, true, reported, nats)
                else:
                    clock.level = solve_slot(
                        snr_per_watt, weight, link.power_w, clock.level, table, owner, sides
                    )
                    _send_optimum(link, table, owner, sides, gains, true, reported, nats)

            clock.slot += 1
            n_finished = 0
            for user in range(n_users):
                viewer, player = audience[user], players[user]
                is_news = viewer.arrival_slot == clock.slot
                if viewer.ready_slot <= slot:
                    bits = nats[user] * link.bits_per_nat
                    viewer.average_bps += rules.rate_gain * (
                        bits / link.slot_s - viewer.average_bps
                    )
                    bits = min(bits, viewer.remaining_bits)  # The rest of the grant goes unused.
                    viewer.delivered_bits += bits
                    viewer.remaining_bits -= bits
                    if viewer.remaining_bits <= 1e-9 * viewer.chunk_bits:
                        is_news = viewer.downloaded == 0
                        finish(viewer, player, chunks[cell, user, viewer.downloaded], clock.slot)
                if is_news and rules.split_at_startup:
                    clock.step_end = clock.slot
                n_finished += user < rules.n_scored and viewer.downloaded == player.n_chunks
            clock.is_over = n_finished == rules.n_scored or clock.slot >= rules.limit_slots
            if clock.is_over or (rules.step_is_a_chunk and is_due(audience[0], clock.slot)):
                clock.step_end = clock.slot
            if rules.client == OWN and _awaits(
                audience[rules.n_agent_clients :], clock.slot, False
            ):
                break
            if rules.scheduler == OWN and _awaits(audience, clock.slot, True):
                break


@kernel
def _awaits(viewers: np.ndarray, slot: int, or_has_data: bool) -> bool:
    """Whether any of `viewers` sends a request in this slot, or has data waiting."""
    for user in range(len(viewers)):
        if is_due(viewers[user], slot) or (or_has_data and viewers[user].ready_slot <= slot):
            return True
    return False


@kernel
def _send_optimum(
    link: Link,
    table: Floats,
    owner: Ints,
    sides: np.ndarray,
    fading: Floats32,
    true: int,
    reported: int,
    nats: Floats,
) -> None:
    """Add up each user's nats. A subcarrier carries nothing if it is worse than reported."""
    for index in range(2):
        time_share = sides[index].time_share
        if time_share > 0.0:
            log_level = math.log(sides[index].level)
            for s in range(owner.shape[1]):
                user = np.uint64(max(owner[index, s], 0))
                holds = fading[true, user, s] >= link.backoff * fading[reported, user, s]
                sent = time_share * max(table[1, user, s] + log_level, 0.0)
                nats[user] += sent if holds & (owner[index, s] >= 0) else 0.0


@kernel
def _send_held(
    link: Link,
    held: Floats,
    weight: Floats,
    snr_per_watt: Floats,
    fading: Floats32,
    true: int,
    reported: int,
    nats: Floats,
) -> None:
    """Eq. 1 for the allocation of a direct action."""
    for user in range(len(weight)):
        for s in range(snr_per_watt.shape[1] if weight[user] > 0.0 else 0):
            time_share, power_w = held[0, user, s], held[1, user, s]
            if (
                time_share > 0.0
                and fading[true, user, s] >= link.backoff * fading[reported, user, s]
            ):
                nats[user] += time_share * math.log1p(power_w * snr_per_watt[user, s] / time_share)
