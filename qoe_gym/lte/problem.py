"""One slot of Sousa et al.'s problem (eq. 4): the most rate that meets every plan's quota."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from qoe_gym.kernels.arrays import Floats, Ints, checked_floats, checked_ints
from qoe_gym.lte.blocks import missing_users, slot_reward, user_rates_bps
from qoe_gym.mos.browsing import browsing_mos
from qoe_gym.mos.inverse import MAX_RATE_BPS, required_rate_bps
from qoe_gym.simulation.score import Score
from qoe_gym.simulation.subchannels import check_mos_options

MosModel = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class LTEAllocation:
    """The user that holds each resource block.

    `proved_optimal` is set by `ilp` alone, unless one of its limits cut the search short.
    """

    owner: Ints
    proved_optimal: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class LTEProblem:
    """Give each of K resource blocks to one of U users, who subscribe to S plans.

    `rate_bps[U, K]` is what a block would carry for a user. At least `quota[s]` users of plan s
    should reach `target_mos[s]`. `mos_model(rate_bps[U])` must never decrease with the rate; from
    it follows `required_bps[U]`, the ψ of eq. 6.
    """

    rate_bps: Floats
    plan: Ints
    target_mos: Floats
    quota: Ints
    mos_model: MosModel = browsing_mos
    clip_mos: bool = True
    required_bps: Floats = field(init=False)

    def __post_init__(self) -> None:
        rate_bps = checked_floats("rate_bps", self.rate_bps, ("users", "blocks"))
        if rate_bps.size == 0:
            raise ValueError(
                f"rate_bps needs at least one user and one block, got shape {list(rate_bps.shape)}"
            )
        if rate_bps.max() > MAX_RATE_BPS:
            raise ValueError(f"rate_bps holds {rate_bps.max():g}; the limit is {MAX_RATE_BPS:g}")
        check_mos_options(self.mos_model, self.clip_mos)
        target_mos = checked_floats("target_mos", self.target_mos, ("plans",), "any")
        if len(target_mos) == 0 or target_mos.min() < 1 or target_mos.max() > 5:
            raise ValueError(f"target_mos needs a MOS from 1 to 5 for each plan, got {target_mos}")
        n_users, n_plans = len(rate_bps), len(target_mos)
        plan = checked_ints("plan", self.plan, (n_users,), 0, n_plans - 1)
        quota = checked_ints("quota", self.quota, (n_plans,), 0, n_users)
        subscribers = np.bincount(plan, minlength=n_plans)
        if (quota > subscribers).any():
            s = np.argmax(quota > subscribers)
            raise ValueError(f"quota[{s}] is {quota[s]}, but that plan has {subscribers[s]} users")
        vars(self).update(
            rate_bps=rate_bps,
            plan=plan,
            target_mos=target_mos,
            quota=quota,
            required_bps=requirements_bps(self.mos_model, target_mos[plan], self.clip_mos),
        )

    def evaluate(self, allocation: LTEAllocation) -> Score:
        """The total rate over the max-rate total, or in outage minus the share of users missing.

        An unmet quota is an outage, not an error. A block with no valid owner raises ValueError.
        """
        if not hasattr(allocation, "owner"):
            raise ValueError(
                f"an allocation needs the field owner, got {type(allocation).__name__}"
            )
        n_users, n_blocks = self.rate_bps.shape
        owner = checked_ints("owner", allocation.owner, (n_blocks,), 0, n_users - 1)
        rate_bps = user_rates_bps(self.rate_bps, owner)
        satisfied = rate_bps >= self.required_bps
        missing = missing_users(satisfied, self.plan, self.quota)
        total_bps = float(self.rate_bps[owner, np.arange(n_blocks)].sum())
        with np.errstate(divide="ignore"):
            mos = self.mos_model(rate_bps)
        return Score(
            slot_reward(total_bps, self.max_total_bps, missing, int(self.quota.sum())),
            rate_bps,
            np.clip(mos, 1.0, 5.0) if self.clip_mos else mos,
            {
                "outage": float(missing > 0),
                "total_rate_bps": total_bps,
                "satisfied_users": float(satisfied.sum()),
            },
        )

    @property
    def max_total_bps(self) -> float:
        """The total rate with each block at its fastest user."""
        return float(self.rate_bps.max(axis=0).sum())


def requirements_bps(mos_model: MosModel, target_mos: Floats, clip_mos: bool) -> Floats:
    """Eq. 6 for each user's target. A clipped MOS reaches a target of 1 with no rate at all."""
    if mos_model is browsing_mos:
        required_bps = _browsing_requirements_bps(tuple(target_mos.tolist())).copy()
    else:  # Not cached: a user's own model may change between calls.
        required_bps = required_rate_bps(mos_model, target_mos)
    return np.where(target_mos <= 1.0, 0.0, required_bps) if clip_mos else required_bps


@lru_cache(maxsize=64)
def _browsing_requirements_bps(target_mos: tuple[float, ...]) -> Floats:
    return required_rate_bps(browsing_mos, target_mos)
