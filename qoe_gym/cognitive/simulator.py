"""A batch of cognitive-radio cells."""

import numpy as np

from qoe_gym.cognitive.actions import transmit
from qoe_gym.cognitive.codec import CognitiveCodec
from qoe_gym.cognitive.config import CognitiveConfig
from qoe_gym.cognitive.primary import PrimaryUsers
from qoe_gym.cognitive.problem import CognitiveAllocation, CognitiveProblem
from qoe_gym.core.arrays import Floats, Ints
from qoe_gym.core.simulator import Info
from qoe_gym.core.slots import SlotSimulator
from qoe_gym.core.threads import for_cells
from qoe_gym.radio.channel import Channel
from qoe_gym.radio.mean_channel import FOURTH_POWER, Site


class CognitiveSimulator(SlotSimulator):
    """The reward is the mean MOS of the active secondary users (eq. 8).

    `mean_snr` is eq. 5 with the whole budget, before fading and interference. `last_interference`
    (over the limit) and `last_primary_on` belong to the step that was last taken.
    """

    config_class = CognitiveConfig
    codec_class = CognitiveCodec
    config: CognitiveConfig

    def __init__(self, config: CognitiveConfig, n_cells: int) -> None:
        super().__init__(config, n_cells)
        n_subchannels, n_primary = config.n_subchannels, config.n_primary_users
        site = Site(10 * np.log10(config.even_power_w / config.noise_w), FOURTH_POWER)
        self.channel = Channel(config, self.streams, site, n_subchannels, config.subchannel_hz)
        self.primary = PrimaryUsers(config, self.streams, self.channel)
        self.mean_snr = np.zeros((n_cells, config.n_users))
        self.last_interference = np.zeros((n_cells, n_primary))
        self._worst_interference = np.zeros(n_cells)
        self.last_primary_on = self.primary.on.copy()
        self._snr_scale = self.channel.backoff * n_subchannels / config.snr_gap
        self._mos_model = config.mos_function()
        self._owner = np.full((n_cells, n_subchannels), -1)
        self._share = np.zeros((n_cells, n_subchannels))

    def problem(self, cell: int) -> CognitiveProblem:
        config, primary = self.config, self.primary
        snr = self.mean_snr[cell, :, None] * primary.clarity[cell]
        return CognitiveProblem(
            snr_per_watt=snr[self.population.active[cell]] / config.power_w,
            leakage=primary.load[cell, 1:] * (config.interference_limit_w / config.power_w),
            interference_limit_w=np.full(config.n_primary_users, config.interference_limit_w),
            power_w=config.power_w,
            subchannel_hz=config.subchannel_hz,
            mos_model=self._mos_model,
            clip_mos=config.clip_mos,
        )

    def allocation(self, cell: int) -> CognitiveAllocation:
        return CognitiveAllocation(
            self._owner[cell].copy(), self._share[cell] * self.config.power_w
        )

    def _begin_slot(self, cells: Ints) -> None:
        # The cells all start an episode, or all take a step.
        if cells.size and self.streams.steps[cells[0]] == 0:
            self.primary.start(cells)
        else:
            self.primary.advance(cells)
        np.multiply(self.channel.mean.snr, self._snr_scale, out=self.mean_snr)

    def _transmit(self, actions: Floats) -> Floats:
        config, channel, primary = self.config, self.channel, self.primary
        rate_bps = np.zeros((self.n_cells, config.n_users))
        self.last_primary_on = primary.on.copy()
        for_cells(
            transmit, self.all_cells, 6 * config.cell_entries, actions,
            config.action_mode == "direct", self.population.active, self.mean_snr,
            primary.clarity, channel.reported_fading, channel.fading, channel.backoff,
            primary.load, primary.even_price, primary.even_share, config.subchannel_hz,
            self._owner, self._share, rate_bps, self.last_interference, self._worst_interference,
        )  # fmt: skip
        return rate_bps

    def _score(self, average_bps: Floats) -> tuple[Floats, Info]:
        mos, lowest, mean = self._rate_mos(self._mos_model(average_bps))
        return mean.copy(), {
            "mos": mos,
            "min_mos": lowest,
            "mean_mos": mean,
            "outage": (lowest <= 1.0).astype(np.float64),
            "interference_load": self._worst_interference.copy(),
        }
