"""Pieces of compact actions: from shares to subchannels, and from a user's power to theirs."""

import numpy as np

from qoe_gym.kernels.arrays import Floats, Floats32, Ints
from qoe_gym.kernels.bits import WORD, bits_below, count_bits, largest_among, lowest_bit
from qoe_gym.kernels.jit import kernel, simd_kernel


@kernel
def ascending_order(values: Floats) -> Ints:
    order = np.empty(values.size, np.int64)
    sort_into(values, order)
    return order


@kernel
def sort_into(values: Floats, order: Ints) -> None:
    """A stable argsort for a cell's users; NumPy's takes seconds to compile.

    Counting the lower values takes no branch that depends on them, but for ties.
    """
    for place in range(values.size):
        order[place] = -1
    for index in range(values.size):
        place = 0
        for first in range(0, values.size, WORD):
            place += count_bits(bits_below(values, first, values[index]))
        while order[place] >= 0:
            place += 1
        order[place] = index


@kernel
def whole_shares(weight: Floats, total: int, minimum: int) -> Ints:
    """Split `total` by largest remainder. A positive weight gets `minimum` first, if all can."""
    counts = np.empty(weight.size, np.int64)
    remainder = np.empty(weight.size)
    weight_sum, claimants = 0.0, 0
    for value in weight:
        weight_sum += value
        claimants += value > 0
    if claimants * minimum > total:
        minimum = 0
    shared = total - claimants * minimum
    left = total if claimants else 0
    for user in range(weight.size):
        counts[user], remainder[user] = 0, -1.0
        if weight[user] > 0:
            exact = shared * (weight[user] / weight_sum)
            counts[user], remainder[user] = minimum + int(exact), exact - int(exact)
            left -= counts[user]
    order = ascending_order(remainder)
    for rank in range(left):
        counts[order[weight.size - 1 - rank % claimants]] += 1
    return counts


@kernel
def free_all(owner: Ints) -> Ints:
    """Set every owner to -1, and return the free subchannels as words of bits."""
    for n in range(owner.size):
        owner[n] = -1
    free = np.empty(-(-owner.size // WORD), np.int64)
    for word in range(free.size):
        free[word] = bits_below(owner, word * WORD, 0)
    return free


@kernel
def take_best(quality: Floats32, count: int, user: int, free: Ints, owner: Ints) -> None:
    """Give `user` the `count` best of the `free` subchannels. Quality is non-negative.

    Non-negative floats order as their bits do, so bisecting on the bits finds the threshold in
    linear time, with no branch inside a pass.
    """
    if count <= 0:
        return
    top = np.float32(0.0)
    for word in range(free.size):
        top = max(top, largest_among(quality, word * WORD, free[word]))
    low, high = 0, int(np.float32(top).view(np.int32)) + 1  # `count` reach low, fewer reach high
    while high - low > 1:
        # The threshold is seldom far below the top, so go down by a factor of 4 at most.
        middle, reaching = max((low + high) >> 1, high - (2 << 23)), 0
        for word in range(free.size):
            reaching += count_bits(_reaching(quality, free, word, middle))
        low, high = middle if reaching >= count else low, middle if reaching <= count else high
    for threshold in (high, low):  # The second pass is for ties.
        for word in range(free.size if count else 0):
            best = _reaching(quality, free, word, threshold)
            while best and count:
                owner[word * WORD + lowest_bit(best)] = user
                free[word] ^= best & -best
                best, count = best & (best - 1), count - 1


@kernel
def _reaching(quality: Floats32, free: Ints, word: int, threshold_bits: int) -> int:
    return free[word] & ~bits_below(quality, word * WORD, np.int32(threshold_bits).view(np.float32))


@kernel
def water_fill(owner: Ints, snr_per_watt: Floats, budget_w: Floats, power_w: Floats) -> None:
    """Water-fill each user's budget over its own subchannels, whose gains are `snr_per_watt[n]`."""
    n_users = budget_w.size
    # Sorted by owner, each user's floors are one run. Entry 0 is for the unused subchannels.
    ends = np.zeros(n_users + 2, np.uint64)
    for n in range(owner.size):
        ends[np.uint64(owner[n] + 2)] += np.uint64(1)
    for user in range(n_users):
        ends[user + 2] += ends[user + 1]
    floors_w = np.empty(owner.size)
    for n in range(owner.size):
        power_w[n] = 1.0 / snr_per_watt[n]
    for n in range(owner.size):
        run = np.uint64(owner[n] + 1)
        floors_w[ends[run]] = power_w[n]
        ends[run] += np.uint64(1)
    levels = np.zeros((n_users + 1, 2))
    for user in range(n_users):
        own_w = floors_w[ends[user] : ends[user + 1]]
        levels[user + 1, 0], levels[user + 1, 1] = _water_level(own_w, budget_w[user])
    for n in range(owner.size):
        run = np.uint64(owner[n] + 1)
        power_w[n] = max(levels[run, 0] - power_w[n], 0.0) * levels[run, 1]


@simd_kernel
def _water_level(floors_w: Floats, budget_w: float) -> tuple[float, float]:
    """The level, and a factor for the depths: rounding overspends where floors dwarf the budget."""
    level_w, n_wet = 1e300, floors_w.size + 1.0  # finite, so that no sum overflows
    while True:
        volume_w, count = 0.0, 0.0
        for n in range(floors_w.size):
            wet = floors_w[n] < level_w
            volume_w += floors_w[n] if wet else 0.0
            count += 1.0 if wet else 0.0
        if count == 0.0:
            return 0.0, 0.0
        if count >= n_wet:
            break
        level_w, n_wet = (budget_w + volume_w) / count, count
    spent_w = 0.0
    for n in range(floors_w.size):
        spent_w += level_w - floors_w[n] if floors_w[n] < level_w else 0.0
    return level_w, min(budget_w / spent_w, 1.0)
