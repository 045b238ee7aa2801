"""3GPP's large-scale calibration (TR 38.901, table 7.8-1), by the environments' own kernels."""

from collections.abc import Mapping

import numpy as np

from qoe_gym.baselines.papers.study import Study
from qoe_gym.kernels.arrays import Floats
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.streams import subkey
from qoe_gym.nr import coupling
from qoe_gym.nr.coupling import Terrain, begin_user, coupling_loss_db, place_in_cell
from qoe_gym.nr.propagation import SCENARIOS
from qoe_gym.nr.sites import MAX_CELLS, MAX_SITES

CARRIER_GHZ, BANDWIDTH_HZ = 6.0, 20e6
USERS_PER_CELL, QUICK_USERS_PER_CELL = 3000, 1000
PERCENTILES = tuple(range(5, 100, 5))
NAMES = {"umi": "urban micro", "uma": "urban macro"}
# Each measure's name, and how far from 3GPP's curve it may lie, in dB.
MEASURES = {"coupling_loss": ("coupling loss", 2.0), "sir": ("SIR", 1.0), "sinr": ("SINR", 1.0)}

# From 3GPP's R1-165974, as QuaDRiGa (coupling loss, SIR) and Sionna (SINR) reprint it.
PUBLISHED_PERCENTILES = (5, 50, 95)
PUBLISHED_DB = {
    "umi_coupling_loss_db": (74.8, 112.2, 142.3),
    "uma_coupling_loss_db": (86.0, 120.3, 150.4),
    "umi_sir_db": (-1.7, 7.3, 24.9),
    "uma_sir_db": (-1.0, 8.6, 25.6),
    "umi_sinr_db": (-6.97, 5.54, 23.94),
    "uma_sinr_db": (-9.48, 5.83, 24.71),
}


def calibration_terrain(scenario: str) -> Terrain:
    return coupling.make_terrain(scenario, MAX_SITES, CARRIER_GHZ)


@kernel
def _drop(terrain: Terrain, key: int, users: Floats) -> None:
    for index in range(len(users)):
        place = place_in_cell(terrain, index % MAX_CELLS, subkey(key, 2 * index))
        begin_user(terrain, subkey(key, 2 * index + 1), place, users[index])


def drop_users(terrain: Terrain, per_cell: int, seed: int = 0) -> Floats:
    users = np.empty((per_cell * MAX_CELLS, coupling.user_size(MAX_SITES)))
    _drop(terrain, seed, users)
    return users


@kernel
def losses_db(terrain: Terrain, users: Floats) -> Floats:
    """`[user, cell]`."""
    losses = np.empty((len(users), terrain.site.size))
    for index in range(len(users)):
        coupling_loss_db(terrain, users[index], losses[index])
    return losses


def curves_db(scenario: str, loss_db: Floats) -> dict[str, Floats]:
    """Each measure at `PERCENTILES`. The strongest cell serves, and all send at full power."""
    received_mw = 10.0 ** ((SCENARIOS[scenario].power_dbm - loss_db) / 10.0)
    signal_mw = received_mw.max(axis=1)
    others_mw = received_mw.sum(axis=1) - signal_mw
    noise_mw = 10.0 ** (coupling.noise_dbm(BANDWIDTH_HZ) / 10.0)
    values = {
        "coupling_loss": loss_db.min(axis=1),
        "sir": 10.0 * np.log10(signal_mw / others_mw),
        "sinr": 10.0 * np.log10(signal_mw / (others_mw + noise_mw)),
    }
    return {f"{scenario}_{name}_db": np.percentile(values[name], PERCENTILES) for name in values}


def calibrate(study: Study) -> None:
    curves: dict[str, Floats] = {}
    for scenario in NAMES:
        terrain = calibration_terrain(scenario)
        users = drop_users(terrain, QUICK_USERS_PER_CELL if study.quick else USERS_PER_CELL)
        curves |= curves_db(scenario, losses_db(terrain, users))
    _plot(study, curves)
    for scenario, place in NAMES.items():
        for measure, (name, limit_db) in MEASURES.items():
            column = f"{scenario}_{measure}_db"
            ours = np.interp(PUBLISHED_PERCENTILES, PERCENTILES, curves[column])
            furthest_db = abs(ours - PUBLISHED_DB[column]).max()
            study.claim(
                f"{place}: {name} at 5, 50 and 95% is within {limit_db:g} dB of 3GPP's",
                ", ".join(f"{value:.1f}" for value in PUBLISHED_DB[column]),
                ", ".join(f"{value:.1f}" for value in ours),
                furthest_db <= limit_db,
            )


def _plot(study: Study, curves: Mapping[str, Floats]) -> None:
    figure, axes = study.figure(1, len(MEASURES))
    figure.set_size_inches(11, 3.8)
    for panel, (measure, (name, _)) in zip(axes[0], MEASURES.items(), strict=True):
        for scenario, place in NAMES.items():
            column = f"{scenario}_{measure}_db"
            (line,) = panel.plot(curves[column], PERCENTILES, label=f"{place}, ours")
            panel.plot(
                PUBLISHED_DB[column], PUBLISHED_PERCENTILES, "o",
                color=line.get_color(), fillstyle="none", label=f"{place}, 3GPP",
            )  # fmt: skip
        panel.set(xlabel=f"{name} (dB)", ylim=(0, 100))
    axes[0, 0].set_ylabel("users below (%)")
    axes[0, -1].legend(loc="lower right")
    rows = [
        {"percentile": percentile} | {name: round(curves[name][row], 2) for name in PUBLISHED_DB}
        for row, percentile in enumerate(PERCENTILES)
    ]
    study.save("calibration", figure, rows)
