"""One slot's weighted-sum-rate optimum (Xiao, Mao and Tugnait, eqs. 13 to 15).

At a water level μ (the inverse of the power price), user u would put power wμ − 1/g on a
subcarrier and gain w ln(wgμ) − w + 1/(gμ) net of its cost. Each subcarrier goes to the largest net
gain. Total power rises with μ, linearly between jumps at which an owner changes. The search keeps
one level on each side of the budget; if the budget falls inside a jump, the two share the time.
"""

import math

import numpy as np

from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel, simd_kernel

# One side of the search: its level, total power and weighted rate in nats, and its share of time.
SIDE = np.dtype([(name, "f8") for name in ("level", "power_w", "value", "time_share")], align=True)
UNDER, OVER = 0, 1

_TOLERANCE = 1e-9
_MAX_LEVELS = 200
# Gains are raised to this so that their logarithms exist; no power is ever worth spending there.
_LEAST_GAIN = 1e-150
# Below this SNR the rate is linear in power, and wμ − 1/g has lost too many digits.
_LINEAR_SNR = 1e-6
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD


@simd_kernel
def simd_log(x: float) -> float:
    """ln x to within 2e-11 for a positive normal x. Unlike `math.log`, it vectorises."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    z = (mantissa - 1.0) / (mantissa + 1.0)
    y = z * z
    series = 2.0 + y * (2 / 3 + y * (2 / 5 + y * (2 / 7 + y * (2 / 9 + y * (2 / 11)))))
    return z * series + np.int32(exponent) * math.log(2.0)


@kernel
def new_workspace(n_users: int, n_subcarriers: int) -> tuple[Floats, Ints, np.ndarray]:
    """The `table`, `owner` and `sides` arrays that `solve_slot` fills."""
    return (
        np.empty((3, n_users, n_subcarriers)),
        np.empty((3, n_subcarriers), np.int64),
        np.empty(2, SIDE),
    )


@simd_kernel
def _tabulate(snr_per_watt: Floats, weight: Floats, table: Floats) -> None:
    """Take every logarithm once, so that trying a level needs none."""
    for user in range(len(weight)):
        w = weight[user]
        if w > 0.0:
            for s in range(snr_per_watt.shape[1]):
                gain = max(snr_per_watt[user, s], _LEAST_GAIN)
                table[0, user, s] = 1.0 / gain
                table[1, user, s] = simd_log(w * gain)


@simd_kernel
def _try_level(level: float, weight: Floats, table: Floats, owner: Ints) -> tuple[float, ...]:
    """Put the owners at `level` in `owner[2]`; return their Σ w, Σ 1/g and weighted rate."""
    n_subcarriers = table.shape[2]
    log_level, price = simd_log(level), 1.0 / level
    for s in range(n_subcarriers):
        table[2, 0, s] = -1e300
        owner[2, s] = -1
    for user in range(len(weight)):
        w = weight[user]
        if w > 0.0:
            for s in range(n_subcarriers):
                nats = table[1, user, s] + log_level
                net_gain = w * (nats - 1.0) + price * table[0, user, s]
                best, holder = table[2, 0, s], owner[2, s]
                wins = (nats > 0.0) & (net_gain > best)
                table[2, 0, s] = max(best, net_gain if nats > 0.0 else -1e300)
                owner[2, s] = max(holder, user if wins else -1)
    weights = floors = value = 0.0
    for s in range(n_subcarriers):
        holder = np.uint64(max(owner[2, s], 0))
        # Selects, not a branch: whether a subcarrier is used is as good as random.
        used = owner[2, s] >= 0
        w, floor, nats = weight[holder], table[0, holder, s], table[1, holder, s] + log_level
        weights += w if used else 0.0
        floors += floor if used else 0.0
        value += w * nats if used else 0.0
    return weights, floors, value


@kernel
def _strongest(snr_per_watt: Floats, weight: Floats) -> tuple[int, int]:
    """The user and subcarrier that make most of a first watt; user -1 if none makes anything."""
    best, best_user, best_subcarrier = 0.0, -1, 0
    for user in range(len(weight)):
        for s in range(snr_per_watt.shape[1] if weight[user] > 0.0 else 0):
            gain = snr_per_watt[user, s]
            if gain > _LEAST_GAIN and weight[user] * gain > best:
                best, best_user, best_subcarrier = weight[user] * gain, user, s
    return best_user, best_subcarrier


@kernel
def solve_slot(
    snr_per_watt: Floats,
    weight: Floats,
    power_w: float,
    level: float,
    table: Floats,
    owner: Ints,
    sides: np.ndarray,
) -> float:
    """Solve the slot from the guess `level` (0 for none), and return the level found.

    For `sides[i].time_share` of the slot, subcarrier s belongs to `owner[i, s]` (-1: nobody), who
    fills it to `sides[i].level`. Weights must be 0 or between 1e-100 and 1e100.
    """
    _tabulate(snr_per_watt, weight, table)
    under, over = sides[UNDER], sides[OVER]
    under.level = under.power_w = under.value = under.time_share = over.time_share = 0.0
    over.level = math.inf
    for s in range(owner.shape[1]):
        owner[UNDER, s] = owner[OVER, s] = -1
    for _ in range(_MAX_LEVELS):
        weights = floors = value = 0.0
        if level > 0.0:
            weights, floors, value = _try_level(level, weight, table, owner)
        if (weights == 0.0 and over.level == math.inf) or floors * _LINEAR_SNR > power_w:
            user, s = _strongest(snr_per_watt, weight)
            if user < 0:
                return 0.0
            gain = snr_per_watt[user, s]
            alone = (power_w + 1.0 / gain) / weight[user]
            if power_w * gain < _LINEAR_SNR:
                for other in range(owner.shape[1]):
                    owner[UNDER, other] = user if other == s else -1
                under.level, under.power_w, under.time_share = alone, power_w, 1.0
                under.value = weight[user] * power_w * gain
                return alone
            if weights == 0.0 and over.level == math.inf:
                level = alone
                continue
        spent_w = weights * level - floors
        index = OVER if spent_w > power_w else UNDER
        side = sides[index]
        side.level, side.power_w, side.value = level, spent_w, value
        for s in range(owner.shape[1]):
            owner[index, s] = owner[2, s]
        if abs(spent_w - power_w) <= _TOLERANCE * power_w:
            side.time_share = 1.0
            return level
        proposal = (power_w + floors) / weights
        if not under.level < proposal < over.level:
            if over.level == math.inf:
                break
            # The budget lies in a jump. Its price is the slope of the chord between the sides.
            share = (power_w - under.power_w) / (over.power_w - under.power_w)
            mixed = under.value + share * (over.value - under.value)
            ceiling = value + (power_w - spent_w) / level
            proposal = (over.power_w - under.power_w) / (over.value - under.value)
            if ceiling - mixed <= _TOLERANCE * mixed or not under.level < proposal < over.level:
                break
        level = proposal
    if over.level < math.inf:
        over.time_share = (power_w - under.power_w) / (over.power_w - under.power_w)
    under.time_share = 1.0 - over.time_share
    return level
