"""The bandwidth system's baselines, by name."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from qoe_gym.bandwidth.config import BandwidthConfig
from qoe_gym.bandwidth.problem import BandwidthAllocation, BandwidthProblem
from qoe_gym.baselines.bandwidth import (
    ba_only,
    classical,
    equal_split,
    fixed_k,
    gradient,
    opt,
    ra_ba,
)
from qoe_gym.baselines.bandwidth.bound import upper_bound
from qoe_gym.baselines.bandwidth.bound_episode import episode_bound
from qoe_gym.baselines.blind.slots import SlotFamily
from qoe_gym.baselines.catalog import (
    Baseline,
    Catalog,
    scheduler_baseline,
    slot_bounds,
    solver_baseline,
)
from qoe_gym.envs.registry import Entry
from qoe_gym.kernels.arrays import Floats
from qoe_gym.simulation.codec import History

_SOLVERS = {
    "opt": solver_baseline(
        opt.solve,
        "bandwidth and bits per symbol together, with errors tolerated (eqs. 34 to 36), "
        "solved globally",
        True,
    ),
    "ra-ba": solver_baseline(
        ra_ba.solve,
        "RA plans rates as if links ran at the Shannon limit; BA finds the nearest "
        "error-free rates by least squares (eq. 28)",
        True,
    ),
    "ba-only": solver_baseline(
        ba_only.solve,
        "BA on the rates that RA plans for the full band: max_bandwidth_hz, or a problem's "
        "full_bandwidth_hz",
        True,
    ),
    "fixed-k": solver_baseline(
        fixed_k.solve,
        "the best split for bits per symbol that are set first: by default the largest "
        "whole number that loses at most 1% of packets",
        True,
        fixed_k.CONSTANTS,
    ),
    "equal-split": solver_baseline(
        equal_split.solve, "equal bandwidth, and each user's best bits per symbol on it"
    ),
}


def _baselines(entry: Entry, config: BandwidthConfig) -> dict[str, Baseline]:
    baselines = dict(_SOLVERS)
    if config.has_memory:
        baselines["gradient"] = scheduler_baseline(
            partial(_gradient, config),
            "the split and the bits per symbol that add the most to the MOS of the averages, "
            "with the packet errors to be expected from the report's age",
            constants=gradient.CONSTANTS,
        )
        baselines["proportional-fair"] = scheduler_baseline(
            classical.proportional_fair,
            "the largest sum of the logarithms of the average rates, with equal-split's bits "
            "per symbol",
        )
        baselines["round-robin"] = scheduler_baseline(
            classical.round_robin,
            "the whole band to each user in turn, with equal-split's bits per symbol",
        )
    return baselines


def _gradient(
    config: BandwidthConfig, problem: BandwidthProblem, history: History, **constants: Any
) -> BandwidthAllocation:
    return gradient.schedule(config, gradient.Tuning(**constants), problem, history)


def _gains_per_bps(config: BandwidthConfig) -> Floats:
    """b3 tells the profiles apart."""
    return config.user_coefficients()[:, 3]


def _episode_bounds(entry: Entry, config: BandwidthConfig, seeds: Sequence[int]) -> Floats | None:
    """Bound the true channel: it may be better than the report, and it sets the errors."""
    if config.has_memory:
        return slot_bounds(entry, config, seeds)
    truthful = config.model_copy(update={"link_margin_db": 0.0, "report_delay_s": 0.0})
    return slot_bounds(entry, truthful, seeds)


CATALOG = Catalog(
    problem_class=BandwidthProblem,
    solvers=_SOLVERS,
    upper_bound=upper_bound,
    tied_bound=episode_bound,
    baselines=_baselines,
    episode_bounds=_episode_bounds,
    blind=partial(SlotFamily, _gains_per_bps),
)
