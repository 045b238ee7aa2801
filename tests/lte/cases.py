"""Problems and plain references that the LTE tests share."""

import itertools

import numpy as np
from hypothesis import strategies as st

from qoe_gym.lte import LTEProblem
from qoe_gym.radio.link_adaptation import BLOCK_RATE_BPS

EXAMPLE_KBPS = np.array(
    [[655, 248, 248, 39, 147], [655, 321, 25, 25, 558], [63, 458, 197, 759, 933]]
)


def paper_example():
    """Section V-B: three users who need 512 kbit/s each."""
    return LTEProblem(
        rate_bps=EXAMPLE_KBPS * 1e3,
        plan=[0, 0, 0],
        target_mos=[4],
        quota=[3],
        mos_model=lambda rate_bps: np.where(rate_bps >= 512e3, 4.0, 1.0),
    )


@st.composite
def small_problems(draw):
    n_users, n_blocks = draw(st.integers(1, 4)), draw(st.integers(1, 5))
    n_plans = draw(st.integers(1, 2))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    plan = random.integers(n_plans, size=n_users)
    rate_bps = BLOCK_RATE_BPS[random.integers(16, size=(n_users, n_blocks))]
    if draw(st.booleans()):
        rate_bps = rate_bps * random.uniform(0.5, 2, rate_bps.shape)
    subscribers = np.bincount(plan, minlength=n_plans)
    return LTEProblem(
        rate_bps=rate_bps,
        plan=plan,
        target_mos=random.choice([1, 2, 3, 3.6, 4, 4.4, 4.4, 5], n_plans),
        quota=np.maximum(subscribers - random.choice([0, 0, 1, 2], n_plans), 0),
    )


def plain_merit(problem, owner):
    """Minus the missing users, and the total rate, straight from eq. 4."""
    rates = np.zeros(len(problem.plan))
    for block, user in enumerate(owner):
        rates[user] += problem.rate_bps[user, block]
    happy = np.clip(problem.mos_model(rates), 1, 5) >= problem.target_mos[problem.plan]
    missing = sum(max(m - happy[problem.plan == s].sum(), 0) for s, m in enumerate(problem.quota))
    return -missing, rates.sum()


def brute_force(problem):
    """The owners with the best `plain_merit`, and that merit."""
    n_users, n_blocks = problem.rate_bps.shape
    owners = np.array(list(itertools.product(range(n_users), repeat=n_blocks)))
    rates = ((owners[:, None] == np.arange(n_users)[:, None]) * problem.rate_bps).sum(axis=2)
    happy = np.clip(problem.mos_model(rates), 1, 5) >= problem.target_mos[problem.plan]
    per_plan = happy @ (problem.plan[:, None] == np.arange(len(problem.quota))).astype(int)
    missing = np.maximum(problem.quota - per_plan, 0).sum(axis=1)
    best = owners[np.lexsort((-rates.sum(axis=1), missing))[0]]
    return best, plain_merit(problem, best)


def crowded_problem(seed, n_users=12, n_blocks=20):
    """Too large for brute force, with users from strong to hopeless."""
    random = np.random.default_rng(seed)
    cqi = random.normal(random.uniform(4, 15, (n_users, 1)), 2.5, (n_users, n_blocks))
    return LTEProblem(
        rate_bps=BLOCK_RATE_BPS[np.clip(cqi, 0, 15).astype(int)],
        plan=np.arange(n_users) % 2,
        target_mos=[4.4, 4.0],
        quota=[n_users // 2, n_users // 2 - 1],
    )
