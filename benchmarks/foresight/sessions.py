"""Planners for the video ids. Each knows the whole episode, and is scored by the simulator."""

import copy
from typing import Any

import numpy as np

from qoe_gym.baselines.dash.bound_moving import Market
from qoe_gym.dash.air import sound
from qoe_gym.dash.optimum import new_workspace, solve_slot
from qoe_gym.kernels.arrays import Floats
from qoe_gym.kernels.jit import kernel

# Chosen on seed 1000.
_THRIFT, _RELIEF, _URGENCY, _URGENT_S, _STARTUP = 1.5, 0.5, 2.0, 2.0, 4.0
_SLOTS_PER_PLAN = 5
# The cell carries viewer 0 between this rung and the one below, until the others finish.
_CLIENT_RUNG, _SPARE_BUFFER_S = 4, 5.0


def plan_mobile(simulator: Any, seed: int) -> float:
    """Follows the bound's bitrates and prices, but steps down and bids more at a low buffer.

    It needs `slots_per_step=1` in direct mode, to avoid the subcarriers that would fail.
    """
    simulator.reset(seeds=[seed])
    market = Market(simulator)
    price = market.best_prices()
    rungs = market.sessions(_THRIFT * price)[2]
    price = np.where(market.has_price, price, 0.5 * price.max(axis=1, keepdims=True))

    simulator.reset(seeds=[seed])
    config, air, users = simulator.config, simulator.air, np.arange(len(price))
    n_rungs, viewers = len(config.bitrates_bps), simulator.viewers[0]
    action = np.zeros((config.n_users, 2 * config.n_subcarriers + 1))
    while not simulator.clocks["is_over"][0]:
        slot = simulator.clocks["slot"][0]
        if slot % _SLOTS_PER_PLAN == 0:
            buffer_s = np.maximum(viewers["dry_slot"] - slot, 0.0) * config.slot_s
            nepers = _URGENCY * np.exp(-buffer_s / _URGENT_S) - _RELIEF * buffer_s / config.buffer_s
            nepers += _STARTUP * (viewers["downloaded"] == 0)
            weight = price[:, min(slot // market.epoch_slots, price.shape[1] - 1)] * np.exp(nepers)
            rung = rungs[users, np.minimum(viewers["requested"], rungs.shape[1] - 1)]
            action[:, -1] = (2 * np.minimum(rung, buffer_s // config.segment_s) + 1) / n_rungs - 1
        _share_slot(air.link, air.waves(), slot, weight * (viewers["ready_slot"] <= slot), action)
        step = simulator.step(action.reshape(1, -1))
    return float(step.info["qoe"].mean())


@kernel
def _share_slot(link: Any, waves: Any, slot: int, weight: Floats, action: Floats) -> None:
    """Fill the direct action's time shares and powers with the optimum of what would arrive."""
    fading = waves.fading[0]
    n_users, n_subcarriers = fading.shape[1:]
    gain = np.zeros((n_users, n_subcarriers))
    true, reported = sound(
        link, waves.keys[0], slot, weight, waves.mean_snr[0], waves.rays[0], waves.responses,
        fading, waves.faded_at[0], gain,
    )  # fmt: skip
    gain *= fading[true] >= link.backoff * fading[reported]
    table, owner, sides = new_workspace(n_users, n_subcarriers)
    solve_slot(gain, weight, link.power_w, 0.0, table, owner, sides)
    side = 0 if sides[0].time_share >= sides[1].time_share else 1
    action[:, :-1] = -1.0
    for s, user in enumerate(owner[side]):
        if user >= 0:
            power_w = max(weight[user] * sides[side].level - 1.0 / gain[user, s], 0.0)
            action[user, s] = 1.0
            action[user, n_subcarriers + s] = 2.0 * (power_w / link.power_w) ** 0.25 - 1.0


def plan_client(simulator: Any, seed: int) -> float:
    """Takes the highest bitrate after which, on a copy, two cheaper chunks still come in time."""
    simulator.reset(seeds=[seed])
    step = simulator.step([0])
    while not step.terminated[0]:
        has_spare = int(step.info["buffer_s"][0, 0] > _SPARE_BUFFER_S)
        for rung in range(_CLIENT_RUNG + has_spare, -1, -1):
            twin = copy.deepcopy(simulator)
            ahead = [twin.step([one]) for one in (rung, *[max(rung - 1, 0)] * 2)]
            if ahead[-1].info["rebuffering"][0] <= step.info["rebuffering"][0]:
                break
        step = simulator.step([rung])
    return float(step.info["qoe"].mean())
