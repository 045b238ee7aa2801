"""Between actions in [-1, 1] and weights, bitrates, time shares and powers."""

import math

import numpy as np

from qoe_gym.dash.config import DASHConfig
from qoe_gym.dash.problem import SlotAllocation
from qoe_gym.kernels.arrays import Floats
from qoe_gym.kernels.jit import kernel
from qoe_gym.simulation.layout import Layout, numbered

# ln weight = sinh(2.5 a) / 2. Rates are sensitive to weights, so the middle is fine-grained; the
# ends are a factor of 400 apart, which is strict priority in practice.
_STRETCH = 2.5
_MAX_LOG_WEIGHT = 0.5 * math.sinh(_STRETCH)


def action_layout(config: DASHConfig) -> Layout:
    """For each user: the base station's entries, then the bitrate. Then any shared entries."""
    has_station, has_clients = config.control != "clients", config.control != "base_station"
    if config.acts_relatively:
        return Layout(
            config.n_users,
            ["relative_weight"] * has_station + ["relative_bitrate"] * has_clients,
            ["spread"] + ["fairness"] * has_station + ["level"] * has_clients,
        )
    entries = ["weight"]
    if config.action_mode == "direct":
        n_subcarriers = config.n_subcarriers
        entries = [*numbered("time_share", n_subcarriers), *numbered("power", n_subcarriers)]
    return Layout(config.n_users, entries * has_station + ["bitrate"] * has_clients)


@kernel
def decode_log_weight(action: float) -> float:
    return 0.5 * math.sinh(_STRETCH * action)


@kernel
def decode_weight(action: float) -> float:
    return math.exp(decode_log_weight(action))


@kernel
def encode_weights(weight: Floats, action: Floats) -> None:
    """The action for weights up to their scale; a negative weight marks an inactive user.

    The geometric mean maps to 0, unless that would clip the largest weight.
    """
    largest = total = count = 0.0
    for w in weight:
        largest = max(largest, w)
    if largest == 0.0:
        largest = 1.0
    for user, w in enumerate(weight):
        action[user] = max(math.log(max(w / largest, 1e-9)), -2.0 * _MAX_LOG_WEIGHT)
        if w >= 0.0:
            total, count = total + action[user], count + 1.0
    centre = max(total / max(count, 1.0), -_MAX_LOG_WEIGHT)
    for user, w in enumerate(weight):
        level = min(max(math.asinh(2.0 * (action[user] - centre)) / _STRETCH, -1.0), 1.0)
        action[user] = level if w >= 0.0 else 0.0


@kernel
def decode_rung(action: float, n_rungs: int) -> int:
    """Cut [-1, 1] into one bin for each bitrate."""
    return min(int(0.5 * (action + 1.0) * n_rungs), n_rungs - 1)


@kernel
def encode_rung(rung: int, n_rungs: int) -> float:
    return (2.0 * rung + 1.0) / n_rungs - 1.0


def decode_allocation(blocks: Floats, budget_w: float, held: Floats) -> None:
    """Fill `held[cell, time share or power, user, subcarrier]` from `blocks[cell, user, entry]`.

    A share is (a + 1) / 2 and a power is budget · ((a + 1) / 2)⁴, as in the other systems. They
    are scaled down where they would break eq. 14 or 15.
    """
    n_subcarriers = held.shape[3]
    share = 0.5 * (blocks[:, :, :n_subcarriers] + 1.0)
    power = np.square(np.square(0.5 * (blocks[:, :, n_subcarriers : 2 * n_subcarriers] + 1.0)))
    held[:, 0] = share / np.maximum(share.sum(axis=1, keepdims=True), 1.0)
    total = power.reshape(len(power), -1).sum(axis=1)
    held[:, 1] = power * (budget_w / np.maximum(total, 1.0))[:, None, None]


def encode_allocation(allocation: SlotAllocation, budget_w: float) -> Floats:
    """`[user, entry]`: the time shares and powers of the direct action for an allocation."""
    return 2.0 * np.hstack([allocation.time_share, (allocation.power_w / budget_w) ** 0.25]) - 1.0
