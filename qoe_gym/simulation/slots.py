"""The simulator of a system in which one step is one allocation."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from qoe_gym.kernels.arrays import Bools, Floats, Floats32, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.threads import for_cells
from qoe_gym.options.config import SlotConfig
from qoe_gym.radio.channel import Channel
from qoe_gym.simulation.codec import SlotCodec
from qoe_gym.simulation.population import Population
from qoe_gym.simulation.simulator import Info, Simulator, Step
from qoe_gym.simulation.yardstick import Yardstick


class SlotSimulator(Simulator):
    """Keeps the clock, the channel and the rate averages. The paper's setting has no memory."""

    codec_class: ClassVar[Any]  # a SlotCodec, built from (config, action mode)
    codec_v1_class: ClassVar[Any]  # a CompactCodec, built from the config
    episode_score = "mean"

    config: SlotConfig
    channel: Channel  # set by the subclass

    def __init__(self, config: SlotConfig, n_cells: int) -> None:
        super().__init__(config, n_cells)
        self._compact_v1 = config.action_mode == "compact" and config.compact_version == 1
        self.codec: SlotCodec = (
            self.codec_v1_class(config)
            if self._compact_v1
            else self.codec_class(config, config.action_mode)
        )
        self._shaped = config.shaped_reward and config.reward is None
        self._yardstick = Yardstick(n_cells, config.n_users, 1 - 1 / config.average_window_steps)
        self.layout, self.action_layout = self.codec.layout, self.codec.action_layout
        self.population = Population(config, self.streams)
        self._has_memory, self._entries = config.has_memory, config.cell_entries
        self._last_info: Info = {}

    def _begin_episode(self, cells: Ints) -> None:
        """Draw what lasts for an episode. The users are placed already."""

    def _begin_slot(self, cells: Ints) -> None:
        """Draw or derive what lasts for a slot. The channel and the active users are set.

        Threads call it side by side, so it writes only to the rows of `cells`.
        """

    @abstractmethod
    def _transmit(self, actions: Floats) -> Floats:
        """Decode the actions; return a new `[cell, user]` array of the bit/s that arrive."""

    @abstractmethod
    def _score(self, average_bps: Floats) -> tuple[Floats, Info]:
        """The rewards and the info, which has `mos` (0 if inactive) and `outage` at least."""

    @abstractmethod
    def _lead(self, score: Floats, average_bps: Floats) -> Floats:
        """Step `_yardstick` on this slot's channel, and return the lead over its score."""

    @abstractmethod
    def allocation(self, cell: int) -> Any:
        """The allocation of the last step, among all `n_users`."""

    def observe(self) -> Floats32:
        return self.codec.observe(self)

    def positions_m(self) -> Floats | None:
        return self.channel.mean.positions_m()

    def last_info(self, cell: int) -> dict[str, Any] | None:
        """For views: the info of this episode's last step, or None before its first."""
        if self.streams.steps[cell] == 0:
            return None
        return {name: values[cell] for name, values in self._last_info.items()}

    def _rate_mos(self, raw_mos: Any) -> tuple[Floats, Floats, Floats, Floats]:
        """A MOS model's result as it is scored, its lowest and mean over the active users, and 1
        where that lowest is at most 1.
        """
        active = self.population.active
        mos = np.array(raw_mos, np.float64, order="C")
        if mos.shape != active.shape:
            raise ValueError(f"mos_model must return shape {active.shape}, got {mos.shape}")
        lowest, mean, outage = np.empty(len(mos)), np.empty(len(mos)), np.empty(len(mos))
        if not _clip_and_summarise(mos, active, self.config.clip_mos, lowest, mean, outage):
            raise ValueError("mos_model returned NaN or infinity")
        return mos, lowest, mean, outage

    def _start(self, cells: Ints) -> None:
        self.channel.start(cells)
        if self._has_memory:
            self.population.start(cells)
        if self._shaped:
            self._yardstick.start(cells)
        self._begin_episode(cells)
        self._begin_slot(cells)

    def _step(self, actions: NDArray[Any]) -> Step:
        rate_bps = self._transmit(actions)
        average_bps = self.population.record(rate_bps) if self._has_memory else rate_bps
        reward, info = self._score(average_bps)
        info["rate_bps"] = rate_bps
        if self._has_memory:
            info["average_rate_bps"] = average_bps
            info["active"] = self.population.active.copy()
        if self.config.shaped_reward:
            info["score"] = reward.copy()
        if self._shaped:
            reward = self._yardstick.reward(self._lead(reward, average_bps))
        self._last_info = info

        over, never = np.empty(self.n_cells, np.bool_), np.zeros(self.n_cells, np.bool_)
        _count_step(self.streams.steps, self.config.episode_length, over)
        if self.n_cells > 1 and self.channel.is_built_in:
            for_cells(self._next_slot, self.all_cells, self.channel.entries)
        else:
            self._next_slot(self.all_cells)
        terminated, truncated = (over, never) if self.config.terminate else (never, over)
        return Step(reward, terminated, truncated, info)

    def _next_slot(self, cells: Ints) -> None:
        self.channel.advance(cells)
        if self._has_memory:
            self.population.advance(cells)
        self._begin_slot(cells)


@kernel
def _count_step(steps: Ints, episode_length: int, over: Bools) -> None:
    for cell in range(len(steps)):
        steps[cell] += 1
        over[cell] = steps[cell] >= episode_length


@kernel
def _clip_and_summarise(
    mos: Floats, active: Bools, clip: bool, lowest: Floats, mean: Floats, outage: Floats
) -> bool:
    for cell in range(mos.shape[0]):
        lowest[cell], total, count = np.inf, 0.0, 0
        for user in range(mos.shape[1]):
            value = 0.0
            if active[cell, user]:
                value = mos[cell, user]
                if clip and not np.isnan(value):
                    value = min(max(value, 1.0), 5.0)
                if not np.isfinite(value):
                    return False
                lowest[cell], total, count = min(lowest[cell], value), total + value, count + 1
            mos[cell, user] = value
        mean[cell], outage[cell] = total / count, lowest[cell] <= 1.0
    return True
