"""A slot whose blocks are being handed out: what each user has so far, and where that leads.

Only `power_w` reaches the environment, and it knows nothing of the objective. The outlook and the
features serve the reward and the observation.
"""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from qoe_gym.cognitive.codec import even_powers_w
from qoe_gym.kernels.arrays import Floats

_TINY_BPS = 1e-6


class OpenSlot(ABC):
    """Arrays are over the active users. `rate_bps[user, block]` is what a block would carry.

    A user's MOS follows `average_bps`, to which a block adds `weight` times its rate.
    """

    own_features: ClassVar[tuple[str, ...]]
    power_w: Floats | None = None
    # Set by `_assess`: how well the slot stands to end, and a column for each own feature.
    outlook: float
    features: tuple[Floats, ...]

    def __init__(self, simulator: Any) -> None:
        population, self.problem = simulator.population, simulator.problem(0)
        self.users = np.flatnonzero(population.active[0])
        self.weight = population.weight[0, self.users]
        self.average_bps = (1.0 - self.weight) * population.average_bps[0, self.users]
        self.rate_bps = self._rates_bps()
        self.n_blocks, self.n_given, self.total_bps = self.rate_bps.shape[1], 0, 0.0
        self.mean_bps = self.rate_bps.mean(axis=1) + _TINY_BPS
        self.over_best = self.rate_bps / (self.rate_bps.max(axis=0) + _TINY_BPS)
        self.over_mean = self.rate_bps / self.mean_bps[:, None]
        # With this, one block's reward is of the order of 1.
        self.reward_scale = self.n_blocks / float(self.weight.mean())
        self._prepare(simulator.config)
        self._assess()
        self._opening_outlook = self.outlook

    @property
    def n_left(self) -> int:
        return self.n_blocks - self.n_given

    def give(self, place: int) -> None:
        """The next block goes to `users[place]`, or with -1 to nobody. It is not the last."""
        self._count(place)
        self._assess()

    def close(self, place: int, score: float) -> None:
        """The last block is given, and the slot is scored."""
        self.outlook = score

    def inherited(self, first_outlook: float) -> float:
        """Each block's part of the reward for the averages that earlier slots left."""
        return self._opening_outlook - first_outlook

    def _count(self, place: int) -> None:
        if place >= 0:
            rate_bps = self.rate_bps[place, self.n_given]
            self.average_bps[place] += self.weight[place] * rate_bps
            self.total_bps += rate_bps
        self.n_given += 1

    def _rates_bps(self) -> Floats:
        problem = self.problem
        return problem.subchannel_hz * np.log2(1.0 + problem.snr_per_watt * self.power_w)

    @abstractmethod
    def _prepare(self, config: Any) -> None: ...

    @abstractmethod
    def _assess(self) -> None: ...


class OFDMSlot(OpenSlot):
    """The outlook is the highest MOS that the blocks left could give everyone, at mean rates."""

    own_features = ("need", "need_share")
    _N_LEVELS = 256
    _RATES_BPS = np.geomspace(1.0, 1e11, 200)

    def _rates_bps(self) -> Floats:
        n_subchannels = self.problem.snr_per_watt.shape[1]
        self.power_w = np.full(n_subchannels, self.problem.power_w / n_subchannels)
        return super()._rates_bps()

    def _prepare(self, config: Any) -> None:
        problem, step_bps = self.problem, self.weight * self.mean_bps
        # No allocation ends below the first, or above what the whole band gives the weakest.
        ends_bps = self.average_bps + np.array([[0], [self.n_blocks]]) * step_bps
        lowest, highest = problem.mos(np.maximum(ends_bps, 1.0)).min(axis=1)
        self._levels = np.linspace(lowest, highest, self._N_LEVELS)
        curves = problem.mos_model(self._RATES_BPS[:, None] + 0.0 * step_bps, problem.page_bits)
        log_rates = np.log(self._RATES_BPS)
        self._level_bps = np.exp([np.interp(self._levels, one, log_rates) for one in curves.T]).T
        self._blocks_per_bps = 1.0 / step_bps

    def _assess(self) -> None:
        needed = np.maximum(self._level_bps - self.average_bps, 0.0) * self._blocks_per_bps
        totals = needed.sum(axis=1)
        self.outlook = float(np.interp(self.n_left, totals, self._levels))
        blocks = needed[min(np.searchsorted(totals, self.n_left), self._N_LEVELS - 1)]
        self.features = np.minimum(blocks, 1.0), np.sqrt(blocks / max(blocks.sum(), 1e-9))


class CognitiveSlot(OpenSlot):
    """The outlook is the mean MOS if every block left were shared evenly."""

    own_features = ("mos", "share")

    def _rates_bps(self) -> Floats:
        self.power_w = even_powers_w(self.problem)
        return super()._rates_bps()

    def _prepare(self, config: Any) -> None:
        left_bps = np.cumsum(self.rate_bps[:, ::-1], axis=1)[:, ::-1]
        self._even_bps = left_bps * (self.weight / len(self.users))[:, None]

    def _assess(self) -> None:
        final_bps = self.average_bps + self._even_bps[:, self.n_given] + _TINY_BPS
        mos = self.problem.mos(final_bps)
        self.outlook = float(mos.sum()) / len(mos)
        # What this block would add to the user's final rate, over an even part of the band.
        added = self.rate_bps[:, self.n_given] * (self.reward_scale / len(mos)) * self.weight
        self.features = (mos - 3.0) / 2.0, np.log1p(added / final_bps)


class LTESlot(OpenSlot):
    """The outlook is the share of the max-rate total so far, less a price for every block that
    the cheapest users of each plan still need to meet its quota.
    """

    own_features = ("need", "need_met")
    # Over 1, so that a block that meets a need is worth more than one at the best rate.
    _BLOCK_PRICE = 3.0
    # Where blocks fail, an average just at the requirement soon falls below it.
    _HEADROOM = 1.1

    def close(self, place: int, score: float) -> None:
        """The score is the same however far a user is from its target, so the prices stand."""
        self.give(place)

    def inherited(self, first_outlook: float) -> float:
        """Needs are in blocks of one slot, but are met over the whole window."""
        return super().inherited(first_outlook) * float(self.weight.min())

    def _rates_bps(self) -> Floats:
        return self.problem.rate_bps

    def _prepare(self, config: Any) -> None:
        problem = self.problem
        self.reward_scale = self.n_blocks  # The total rate is not averaged.
        self._wanted_bps = problem.required_bps * (self._HEADROOM if config.has_headroom else 1.0)
        self._max_total_bps = problem.max_total_bps + _TINY_BPS
        plans = np.sort(problem.plan)
        place_in_plan = np.arange(len(plans)) - np.searchsorted(plans, plans)
        self._counts = place_in_plan < problem.quota[plans]

    def _assess(self) -> None:
        missing_bps = np.maximum(self._wanted_bps - self.average_bps, 0.0)
        blocks = missing_bps / (self.weight * self.mean_bps)
        in_quota = np.empty(len(blocks))
        in_quota[np.lexsort((blocks, self.problem.plan))] = self._counts
        # Half a block more for each unsatisfied user, since blocks are whole.
        needed = in_quota @ (np.minimum(blocks, self.n_blocks) + 0.5 * (blocks > 0))
        price = self._BLOCK_PRICE * needed / self.n_blocks
        self.outlook = float(self.total_bps / self._max_total_bps - price)
        offered = self.over_mean[:, min(self.n_given, self.n_blocks - 1)]
        met = np.minimum(offered, blocks) + 0.5 * ((blocks > 0) & (offered >= blocks))
        self.features = np.log1p(np.ceil(blocks)) / 4.0, in_quota * met
