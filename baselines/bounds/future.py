"""An episode of a slot system, laid open. No action changes who is present, or any channel."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qoe_gym.envs.registry import Entry
from qoe_gym.kernels.arrays import Bools, Floats
from qoe_gym.kernels.jit import kernel
from qoe_gym.options.config import SlotConfig

# A bound holds the whole episode in memory, and passes over it some hundred times.
MAX_STEPS, MAX_USER_STEPS, MAX_ENTRIES = 2_000, 20_000, 10_000_000
# Added to every bound: decoders meet their constraints only to rounding.
ROUNDING = 1e-6


@dataclass(frozen=True)
class Future:
    """Arrays `[step, user]`, and in `links` what the system reads of each step's channel.

    `weight` is a rate's in the average. It is 1 for newcomers and absent users, who have no past.
    """

    active: Bools
    weight: Floats
    links: tuple[Floats, ...]

    def averages(self, rate: Floats) -> Floats:
        return _averages(self.weight, rate)

    def rate_prices(self, average_price: Floats) -> Floats:
        """The prices at which any rates are worth as much as their averages."""
        return _rate_prices(self.weight, average_price)


def read_future(simulator: Any, seed: int, read_links: Callable[[Any], tuple]) -> Future:
    simulator.reset(seeds=[seed])
    population, idle = simulator.population, np.zeros((1, len(simulator.action_layout)))
    steps = []
    for _ in range(simulator.config.episode_length):
        found = population.active[0], population.weight[0], *read_links(simulator)
        steps.append([np.array(array) for array in found])
        simulator.step(idle)
    active, weight, *links = map(np.array, zip(*steps, strict=True))
    return Future(active, weight, tuple(links))


def future_bounds(
    bound: Callable[[Any, int], float], entry: Entry, config: SlotConfig, seeds: Sequence[int]
) -> Floats | None:
    """`bound(simulator, seed)` for each seed. None if that is ever infinite, or past the limits."""
    most_steps = MAX_STEPS, MAX_USER_STEPS // config.n_users, MAX_ENTRIES // config.cell_entries
    if config.episode_length > min(most_steps):
        return None
    plain = config.model_copy(update={"action_mode": "direct", "shaped_reward": False})
    simulator = entry.simulator_class(plain, 1)
    bounds = np.array([bound(simulator, seed) for seed in seeds])
    return bounds + ROUNDING if np.isfinite(bounds).all() else None


@kernel
def _averages(weight: Floats, rate: Floats) -> Floats:
    average = np.empty(weight.shape)
    for user in range(weight.shape[1]):
        carried = 0.0
        for step in range(len(weight)):
            carried = (1.0 - weight[step, user]) * carried + weight[step, user] * rate[step, user]
            average[step, user] = carried
    return average


@kernel
def _rate_prices(weight: Floats, average_price: Floats) -> Floats:
    price = np.empty(weight.shape)
    for user in range(weight.shape[1]):
        later = 0.0
        for step in range(len(weight) - 1, -1, -1):
            later += average_price[step, user]
            price[step, user] = weight[step, user] * later
            later *= 1.0 - weight[step, user]
    return price
