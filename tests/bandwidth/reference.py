"""The paper's formulas in plain SciPy, and exhaustive searches over them."""

import numpy as np
from hypothesis import strategies as st
from scipy.special import ndtr

from qoe_gym.bandwidth import BandwidthProblem

FILE = (0.0, -6.8643, -0.10799, 1.1e-8)
AUDIO = (1.3629, -1.5068, -0.10461, 3.5238e-10)


def make_problem(snr_db=(40, 40, 40, 40), bandwidth_hz=50e6, **fields):
    defaults = {
        "snr": 10 ** (np.array(snr_db, dtype=float) / 10),
        "coefficients": [(FILE, AUDIO)[user % 2] for user in range(len(snr_db))],
        "request_bits": 60e6,
        "packet_bits": 4000,
    }
    return BandwidthProblem(bandwidth_hz=bandwidth_hz, **defaults | fields)


def random_problem(seed, n_users, **fields):
    rng = np.random.default_rng(seed)
    coefficients = np.array([FILE, AUDIO])[rng.integers(2, size=n_users)]
    return make_problem(
        rng.normal(40, rng.choice([0.3, 8]), n_users),
        rng.uniform(2.5e6, 12e6) * n_users,
        coefficients=coefficients * rng.uniform(0.8, 1.2, (n_users, 4)) ** rng.integers(2),
        previous_mos=rng.uniform(1, 5, n_users),
        **fields,
    )


@st.composite
def problems(draw):
    """Small problems, with dead links and users who ignore a stimulus."""
    n_users = draw(st.integers(1, 4))

    def each(values):
        return np.array(draw(st.lists(values, min_size=n_users, max_size=n_users)))

    profiles = [FILE, AUDIO, (0.5, 0.0, 0.0, 2e-8), (1.5, -3.0, -0.2, 0.0), (1.0, 0.0, 0.0, 0.0)]
    return make_problem(
        each(st.one_of(st.floats(-20, 70), st.just(-np.inf))),
        draw(st.floats(1e5, 2e8)),
        coefficients=each(st.sampled_from(profiles)),
        packet_bits=draw(st.sampled_from([8, 4000])),
        objective=draw(st.sampled_from(["mean", "fair", "degradation"])),
        previous_mos=each(st.floats(1, 5)),
        spread_weight=draw(st.sampled_from([0.2, 1.0, 3.0])),
        clip_mos=draw(st.booleans()),
    )


def packet_loss(snr, k, packet_bits=4000):
    argument = np.sqrt(12.5893 / k * (snr / k) * 3 * k / (2**k - 1))
    bit_errors = 4 * (2 ** (k / 2) - 1) / (k * 2 ** (k / 2)) * ndtr(-argument)
    return 1 - (1 - bit_errors) ** packet_bits


def user_mos(problem, user, bandwidth_hz, k):
    b0, b1, b2, b3 = problem.coefficients[user]
    loss, rate = packet_loss(problem.snr[user], k, problem.packet_bits), bandwidth_hz * k
    with np.errstate(divide="ignore", over="ignore"):
        mos = np.exp(b0 + b1 * loss + b2 * problem.request_bits / (rate * (1 - loss)) + b3 * rate)
    return mos.clip(1, 5) if problem.clip_mos else mos


def mos_table(problem, cells, modulations=300):
    """Each user's best MOS with 0 to `cells` cells of bandwidth."""
    widths = np.linspace(0, problem.bandwidth_hz, cells + 1)[:, None]
    rows = []
    for user, snr in enumerate(problem.snr):
        limit = np.log2(1 + snr)
        k = np.linspace(max(1, limit - 4), limit, modulations)
        rows.append(user_mos(problem, user, widths, k).max(axis=1))
    return np.array(rows)


def grid_mean_mos(problem, cells):
    best = np.zeros(cells + 1)
    for row in mos_table(problem, cells):
        merged = best + row[0]
        for g in range(1, cells + 1):
            np.maximum(merged[g:], best[:-g] + row[g], out=merged[g:])
        best = merged
    return best[-1] / problem.n_users


def grid_mos_vectors(problem, cells):
    """The MOS of three users at every point of a grid, bandwidth left unused or not."""
    table = mos_table(problem, cells)
    splits = np.indices((cells + 1,) * 3).reshape(3, -1)
    splits = splits[:, splits.sum(axis=0) <= cells]
    return np.take_along_axis(table, splits, axis=1).T
