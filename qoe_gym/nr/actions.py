"""From an action to the settings of the compiled scheduler, and back for the baselines.

The compact action 0 is proportional fair, at even power, with equal shares for slices. Its rule is
the EXP rule, which an urgency of 0 makes proportional fair, and a fairness of 0 then max-rate.
"""

import numpy as np
from numpy.typing import ArrayLike

from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.nr.rules import EXP_RULE, RULES
from qoe_gym.nr.state import GIVEN_SHARES, N_SERVICES, N_SUBBANDS, Records
from qoe_gym.simulation.layout import Layout, numbered

WEIGHT_NEPERS, MAX_URGENCY = 3.0, 2.0
N_SLICINGS = 3


def cell_entries(n_cells: int, is_direct: bool) -> list[str]:
    """What each cell sets, besides its users' weights."""
    powers = numbered("power", N_SUBBANDS) if n_cells > 1 else []
    return ["fairness", "urgency", *powers, *["rule"] * is_direct]


def user_action_layout(n_users: int, n_cells: int, is_direct: bool) -> Layout:
    own = cell_entries(n_cells, is_direct)
    if n_cells == 1:
        return Layout(n_users, ["weight"], own)
    shared = [f"cell{cell}.{name}" for cell in range(n_cells) for name in own]
    return Layout(n_users, ["weight"], shared + ["wmmse"] * is_direct)


def slice_action_layout(is_direct: bool) -> Layout:
    own = ["share", "fairness", "urgency", *["rule", "weight"] * is_direct]
    return Layout(N_SERVICES, own, ["slicing"] * is_direct)


def _choice(entries: Floats, count: int) -> Ints:
    return np.minimum(((entries + 1.0) * (count / 2)).astype(np.int64), count - 1)


def encode_choice(index: int, count: int) -> float:
    return (2 * index + 1) / count - 1.0


def encode_weight(weight: ArrayLike) -> Floats:
    """Also for a share."""
    return np.log(weight) / WEIGHT_NEPERS


def encode_power(power: ArrayLike) -> Floats:
    return np.sqrt(power) - 1.0


def _set_rules(cells: Records, fairness: Floats, urgency: Floats, rule: Floats | None) -> None:
    cells["fairness"], cells["urgency"] = 1.0 + fairness, MAX_URGENCY * urgency
    cells["rule"] = EXP_RULE if rule is None else _choice(rule, len(RULES))


def apply_to_users(
    actions: Floats, is_direct: bool, networks: Records, cells: Records, users: Records
) -> None:
    n_users, n_cells = users.shape[1], cells.shape[1]
    users["weight"] = np.exp(WEIGHT_NEPERS * actions[:, :n_users])
    has_wmmse = is_direct and n_cells > 1
    own = actions[:, n_users : -1 if has_wmmse else None].reshape(len(actions), n_cells, -1)
    _set_rules(cells, own[..., :1], own[..., 1:2], own[..., -1:] if is_direct else None)
    if n_cells > 1:
        power = np.square(1.0 + own[..., 2 : 2 + N_SUBBANDS])
        power /= np.maximum(power.sum(axis=2, keepdims=True) / N_SUBBANDS, 1.0)
        if has_wmmse:  # It goes on from its own last powers.
            goes_on = (actions[:, -1] > 0) & (networks["uses_wmmse"] > 0)
            power[goes_on], networks["uses_wmmse"] = cells["power"][goes_on], actions[:, -1] > 0
        cells["power"] = power


def apply_to_slices(actions: Floats, is_direct: bool, networks: Records, cells: Records) -> None:
    own = actions[:, : -1 if is_direct else None].reshape(len(actions), 1, N_SERVICES, -1)
    cells["share"] = np.exp(WEIGHT_NEPERS * own[..., 0])
    _set_rules(cells, own[..., 1], own[..., 2], own[..., 3] if is_direct else None)
    networks["slicing"] = _choice(actions[:, -1], N_SLICINGS) if is_direct else GIVEN_SHARES
    if is_direct:
        cells["weight"] = np.exp(WEIGHT_NEPERS * own[..., 4])
