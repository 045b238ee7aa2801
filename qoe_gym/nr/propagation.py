"""Line of sight, path loss, walls and antennas: 3GPP TR 38.901, clauses 7.3 and 7.4.

`is_macro` picks urban macro (UMa) or the street canyon of urban micro (UMi).
"""

import math
from typing import NamedTuple

from qoe_gym.kernels.jit import kernel


class Scenario(NamedTuple):
    """Table 7.8-1. Shadowing is listed with line of sight, without, and indoors."""

    site_distance_m: float
    mast_m: float
    min_distance_m: float
    power_dbm: float
    shadowing_db: tuple[float, float, float]
    shadowing_distance_m: tuple[float, float, float]


SCENARIOS = {
    "uma": Scenario(500.0, 25.0, 35.0, 49.0, (4.0, 6.0, 7.0), (37.0, 50.0, 7.0)),
    "umi": Scenario(200.0, 10.0, 10.0, 44.0, (4.0, 7.82, 7.0), (10.0, 13.0, 7.0)),
}
WALL_SPREAD_DB = (4.4, 6.5)  # low loss, high loss
INDOOR_DB_PER_M, MAX_INDOOR_M = 0.5, 25.0
N_ELEMENTS = 10


def wall_losses_db(carrier_ghz: float) -> tuple[float, float]:
    """The low-loss and the high-loss wall of table 7.4.3-2."""
    glass, coated, concrete = (
        10.0 ** (-(fixed_db + db_per_ghz * carrier_ghz) / 10.0)
        for fixed_db, db_per_ghz in ((2.0, 0.2), (23.0, 0.3), (5.0, 4.0))
    )
    low, high = 0.3 * glass + 0.7 * concrete, 0.7 * coated + 0.3 * concrete
    return 5.0 - 10.0 * math.log10(low), 5.0 - 10.0 * math.log10(high)


@kernel
def _height_bonus(distance_m: float, height_m: float) -> float:
    if height_m <= 13.0 or distance_m <= 18.0:
        return 0.0
    reach = 1.25 * (distance_m / 100.0) ** 3.0 * math.exp(-distance_m / 150.0)
    return ((height_m - 13.0) / 10.0) ** 1.5 * reach


@kernel
def sight_probability(is_macro: bool, outdoor_m: float, height_m: float) -> float:
    """Table 7.4.2-1. `outdoor_m` is the part of the ground distance that lies outdoors."""
    if outdoor_m <= 18.0:
        return 1.0
    near = 18.0 / outdoor_m
    probability = near + (1.0 - near) * math.exp(-outdoor_m / (63.0 if is_macro else 36.0))
    return probability * (1.0 + _height_bonus(outdoor_m, height_m)) if is_macro else probability


@kernel
def clutter_height_m(is_macro: bool, ground_m: float, height_m: float, uniform: float) -> float:
    """The effective height of the environment (note 1 of table 7.4.1-1), from a uniform draw."""
    low = 1.0 / (1.0 + _height_bonus(ground_m, height_m)) if is_macro else 1.0
    if uniform <= low:
        return 1.0
    n_choices = math.floor((height_m - 13.5) / 3.0) + 1.0
    return 12.0 + 3.0 * math.floor(n_choices * (uniform - low) / (1.0 - low))


@kernel
def path_loss_db(
    is_macro: bool,
    in_sight: bool,
    carrier_ghz: float,
    ground_m: float,
    mast_m: float,
    height_m: float,
    clutter_m: float,
) -> float:
    """Table 7.4.1-1."""
    rise_squared = (mast_m - height_m) * (mast_m - height_m)
    lg_distance = 0.5 * math.log10(ground_m * ground_m + rise_squared)
    lg_carrier = math.log10(carrier_ghz)
    breakpoint_m = 4.0 * (mast_m - clutter_m) * (height_m - clutter_m) * carrier_ghz / 0.3
    loss_db = (28.0 if is_macro else 32.4) + 20.0 * lg_carrier
    if ground_m < breakpoint_m:
        loss_db += (22.0 if is_macro else 21.0) * lg_distance
    else:
        lg_breakpoint = math.log10(breakpoint_m * breakpoint_m + rise_squared)
        loss_db += 40.0 * lg_distance - (9.0 if is_macro else 9.5) * lg_breakpoint
    if in_sight:
        return loss_db
    if is_macro:
        hidden_db = 13.54 + 39.08 * lg_distance + 20.0 * lg_carrier - 0.6 * (height_m - 1.5)
    else:
        hidden_db = 22.4 + 35.3 * lg_distance + 21.3 * lg_carrier - 0.3 * (height_m - 1.5)
    return max(loss_db, hidden_db)


@kernel
def element_gain_dbi(zenith_deg: float, azimuth_deg: float) -> float:
    """Table 7.3-1. The horizon is at a zenith of 90, and the boresight at an azimuth of 0."""
    up, across = (zenith_deg - 90.0) / 65.0, ((azimuth_deg + 180.0) % 360.0 - 180.0) / 65.0
    return 8.0 - min(12.0 * (up * up + across * across), 30.0)


@kernel
def column_gain_db(zenith_deg: float, steered_deg: float) -> float:
    """What a column of elements, half a wavelength apart, adds to the gain of one."""
    half = (
        0.5 * math.pi * (math.cos(math.radians(zenith_deg)) - math.cos(math.radians(steered_deg)))
    )
    ratio = math.sin(N_ELEMENTS * half) / math.sin(half) if abs(half) > 1e-9 else N_ELEMENTS
    return 10.0 * math.log10(max(ratio * ratio / N_ELEMENTS, 1e-12))
