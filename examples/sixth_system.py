"""A system of your own: an access point shares its airtime among people who browse the web.

Importing this file registers the id and a baseline. From the root of the checkout:

    qoe-gym evaluate examples.sixth_system:lab/Airtime-v0
"""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

import qoe_gym
from qoe_gym import baselines
from qoe_gym.extending import Config, Layout, Simulator, Step, UserCount, purpose
from qoe_gym.mos.web import web_mos

ENV_ID = "lab/Airtime-v0"
PLACES, FADING = purpose("airtime places"), purpose("airtime fading")
LOG_SHARE_RANGE = 2.0  # Actions from -1 to 1 span shares of 1 to e⁴.


class AirtimeConfig(Config):
    n_users: UserCount = 6
    bandwidth_hz: float = Field(20e6, ge=1e3, le=1e10, description="Width of the channel.")
    mean_snr_db: float = Field(12.0, ge=-50, le=80, description="Mean of the users' SNRs.")
    page_bits: float = Field(16e6, ge=1, le=1e12, description="Size of a web page.")
    episode_length: int = Field(20, ge=1, description="Steps in an episode.")


@dataclass(frozen=True)
class AirtimeProblem:
    """`rate_bps` is each user's rate while it has the channel."""

    rate_bps: np.ndarray
    page_bits: float


def mos_of(rate_bps, page_bits):
    return np.clip(web_mos(rate_bps, page_bits), 1.0, 5.0)


class AirtimeSimulator(Simulator):
    """Shares of airtime for the lowest web MOS."""

    config_class = AirtimeConfig
    episode_score = "mean"

    def __init__(self, config, n_cells):
        super().__init__(config, n_cells)
        self.layout = Layout(config.n_users, ["log_efficiency"])
        self.action_layout = Layout(config.n_users, ["log_share"])
        # The state has a row for each cell, since a batch is stepped at once.
        self.mean_snr_db = np.zeros((n_cells, config.n_users))
        self.efficiency = np.ones((n_cells, config.n_users))

    def _start(self, cells):
        places = self.streams.normal(cells, PLACES, self.config.n_users)
        self.mean_snr_db[cells] = self.config.mean_snr_db + 8.0 * places
        self._fade(cells)

    def _fade(self, cells):
        """Draws follow from the seed and the step, so all policies meet the same channels."""
        fading_db = 3.0 * self.streams.normal(cells, FADING, self.config.n_users)
        snr = 10 ** ((self.mean_snr_db[cells] + fading_db) / 10)
        self.efficiency[cells] = np.maximum(np.log2(1 + snr), 1e-3)

    def _step(self, actions):
        shares = np.exp(LOG_SHARE_RANGE * actions)
        shares /= shares.sum(axis=1, keepdims=True)  # Any action is feasible.
        rate_bps = shares * self.config.bandwidth_hz * self.efficiency
        mos = mos_of(rate_bps, self.config.page_bits)

        self.streams.steps += 1
        self._fade(self.all_cells)
        return Step(
            reward=mos.min(axis=1),
            terminated=np.zeros(self.n_cells, bool),
            truncated=self.streams.steps >= self.config.episode_length,
            info={"rate_bps": rate_bps, "mos": mos},
        )

    def observe(self):
        return np.log(self.efficiency).astype(np.float32)

    def problem(self, cell):
        rate_bps = self.config.bandwidth_hz * self.efficiency[cell]
        return AirtimeProblem(rate_bps, self.config.page_bits)


def upper_bound(problem):
    """The lowest rate is highest when all are equal."""
    return mos_of(1 / (1 / problem.rate_bps).sum(), problem.page_bits)


def equal_rates(env):
    """Airtime in inverse proportion to each user's rate."""

    def policy(observation):
        return np.maximum(1 + (observation.min() - observation) / LOG_SHARE_RANGE, -1)

    return policy


qoe_gym.register(ENV_ID, simulator=AirtimeSimulator, bound=upper_bound)
baselines.register(ENV_ID, "equal-rates", equal_rates)


def main(episodes=20):
    return baselines.compare(ENV_ID, episodes=episodes)


if __name__ == "__main__":
    print(main())
