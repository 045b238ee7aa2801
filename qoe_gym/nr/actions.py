"""From an action to the settings of the compiled scheduler, and back for the baselines.

The compact action 0 is proportional fair, at even power, with no share guaranteed. Its rule is the
EXP rule, which an urgency of 0 makes proportional fair, and a fairness of 0 then max-rate.
"""

import numpy as np
from numpy.typing import ArrayLike

from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.nr.rules import EXP_RULE, RULES
from qoe_gym.nr.state import N_SERVICES, N_SUBBANDS, SERVICES, VOICE, Records
from qoe_gym.simulation.layout import Layout, numbered

WEIGHT_NEPERS, USER_NEPERS, MAX_URGENCY, MAX_WMMSE_ROUNDS = 3.0, 6.0, 2.0, 32
_COMPACT_RULE = EXP_RULE
# A call's mean rate is so low that it would starve with less fairness, so it keeps its own.
_IS_BROADBAND = np.arange(N_SERVICES) != VOICE
_COMMON = (*(f"{service}_weight" for service in SERVICES), "fairness", "urgency", "spread")


def user_action_layout(n_users: int, n_cells: int, is_direct: bool) -> Layout:
    """In direct mode, each cell has a rule of its own."""
    rule = ["fairness", "urgency", "rule"] * is_direct
    if n_cells == 1:
        return Layout(n_users, ["weight"], rule or _COMMON)
    own = rule + numbered("power", N_SUBBANDS)
    by_cell = [f"cell{cell}.{name}" for cell in range(n_cells) for name in own]
    return Layout(n_users, ["weight"], [*by_cell, "wmmse"] if is_direct else [*_COMMON, *by_cell])


def slice_action_layout(is_direct: bool) -> Layout:
    if is_direct:
        own = ["share", "slice_weight", "fairness", "urgency", "rule"]
        return Layout(N_SERVICES, own, ["by_queues"])
    own = ["share", "slice_weight", "slice_fairness", "urgency"]
    return Layout(N_SERVICES, own, ["fairness", "spread"])


def cell_action_layout(n_users: int) -> Layout:
    """Of a cell that is an agent of its own."""
    return Layout(n_users, ["weight"], ["fairness", "urgency", *numbered("power", N_SUBBANDS)])


def join_cells(actions: Floats, serving: Ints) -> Floats:
    """The direct action of the cells' `actions[cell]`, whose rule is the compact one."""
    own, shared = cell_action_layout(len(serving)).split(actions)
    weights = own[serving, np.arange(len(serving)), 0] * (WEIGHT_NEPERS / USER_NEPERS)
    by_cell = [[*encode_rule(_COMPACT_RULE, 1.0 + row[0], row[1]), *row[2:]] for row in shared]
    return np.concatenate([weights, np.ravel(by_cell), [-1.0]])


def _rule(entries: Floats) -> Ints:
    return np.minimum(((entries + 1.0) * (len(RULES) / 2)).astype(np.int64), len(RULES) - 1)


def encode_rule(rule: int, fairness: float, urgency: float) -> list[float]:
    """The entries `fairness`, `urgency` and `rule`."""
    return [fairness - 1.0, urgency / MAX_URGENCY, (2 * rule + 1) / len(RULES) - 1.0]


def encode_power(power: ArrayLike) -> Floats:
    return np.sqrt(power) - 1.0


def _set_rules(cells: Records, fairness: Floats, urgency: Floats, rule: Floats) -> None:
    cells["fairness"], cells["urgency"] = 1.0 + fairness, MAX_URGENCY * urgency
    cells["rule"] = _rule(rule)


def _set_compact_rules(cells: Records, fairness: Floats, urgency: Floats) -> None:
    cells["fairness"], cells["urgency"] = 1.0 + fairness.clip(-1.0, 1.0), urgency
    cells["rule"] = _COMPACT_RULE


def _set_powers(cells: Records, entries: Floats) -> None:
    power = np.square(1.0 + entries).reshape(*cells.shape, N_SUBBANDS)
    cells["power"] = power / np.maximum(power.sum(axis=2, keepdims=True) / N_SUBBANDS, 1.0)


def _reach(spread: Floats) -> Floats:
    """It scales every entry but `fairness`, so that a learner can quiet its noise all at once."""
    return 4.0 ** (spread - 1.0)


def apply_compact(actions: Floats, cells: Records, users: Records) -> None:
    own, shared = actions[:, : users.shape[1]], actions[:, users.shape[1] :]
    fairness, urgency, spread = shared.T[N_SERVICES : len(_COMMON), :, None]
    reach = _reach(spread)
    users["weight"] = np.exp(USER_NEPERS * reach * own)
    cells["weight"] = np.exp(WEIGHT_NEPERS * reach * shared[:, :N_SERVICES])[:, None]
    _set_compact_rules(cells, fairness[..., None] * _IS_BROADBAND, (reach * urgency)[..., None])
    if cells.shape[1] > 1:
        _set_powers(cells, reach * shared[:, len(_COMMON) :])


def apply_direct(actions: Floats, networks: Records, cells: Records, users: Records) -> None:
    n_users, has_powers = users.shape[1], cells.shape[1] > 1
    users["weight"] = np.exp(USER_NEPERS * actions[:, :n_users])
    own = actions[:, n_users : -1 if has_powers else None].reshape(*cells.shape, -1)
    _set_rules(cells, own[..., :1], own[..., 1:2], own[..., 2:3])
    if has_powers:
        _set_powers(cells, own[..., 3:])
        networks["wmmse_rounds"] = np.ceil(MAX_WMMSE_ROUNDS * np.maximum(actions[:, -1], 0.0))


def apply_to_slices(actions: Floats, is_direct: bool, networks: Records, cells: Records) -> None:
    own, shared = slice_action_layout(is_direct).split(actions[:, None])
    share, weight, fairness, urgency = np.moveaxis(own[..., :4], -1, 0)
    reach = 1.0 if is_direct else _reach(shared[..., 1:])
    cells["share"] = reach * np.square(np.maximum(share, 0.0))
    cells["weight"] = np.exp(WEIGHT_NEPERS * reach * weight)
    networks["is_sliced"] = True
    if is_direct:
        _set_rules(cells, fairness, urgency, own[..., 4])
        networks["shares_by_queues"] = actions[:, -1] > 0
    else:
        common = shared[..., :1] * _IS_BROADBAND
        _set_compact_rules(cells, common + reach * fairness, reach * urgency)
