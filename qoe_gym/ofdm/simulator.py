"""A batch of OFDM cells."""

import numpy as np

from qoe_gym.core.arrays import Floats
from qoe_gym.core.simulator import Info
from qoe_gym.core.slots import SlotSimulator
from qoe_gym.core.threads import for_cells
from qoe_gym.ofdm.actions import transmit
from qoe_gym.ofdm.codec import OFDMCodec
from qoe_gym.ofdm.config import OFDMConfig
from qoe_gym.ofdm.problem import OFDMAllocation, OFDMProblem
from qoe_gym.radio.channel import Channel
from qoe_gym.radio.mean_channel import FOURTH_POWER, Site


class OFDMSimulator(SlotSimulator):
    """The reward is the lowest MOS among the active users (eq. 9)."""

    config_class = OFDMConfig
    codec_class = OFDMCodec
    config: OFDMConfig

    def __init__(self, config: OFDMConfig, n_cells: int) -> None:
        super().__init__(config, n_cells)
        site = Site(10 * np.log10(config.even_power_w / config.noise_w), FOURTH_POWER)
        self.channel = Channel(
            config, self.streams, site, config.n_subchannels, config.subchannel_hz
        )
        self._page_bits = config.pages()
        self._mos_model = config.mos_function()
        self._owner = np.full((n_cells, config.n_subchannels), -1)
        self._power_w = np.zeros((n_cells, config.n_subchannels))

    def problem(self, cell: int) -> OFDMProblem:
        config, active = self.config, self.population.active[cell]
        return OFDMProblem(
            snr_per_watt=self.channel.reported_snr(cell)[active] / config.even_power_w,
            page_bits=self._page_bits[active],
            power_w=config.power_w,
            subchannel_hz=config.subchannel_hz,
            mos_model=self._mos_model,
            clip_mos=config.clip_mos,
        )

    def allocation(self, cell: int) -> OFDMAllocation:
        return OFDMAllocation(self._owner[cell].copy(), self._power_w[cell].copy())

    def _transmit(self, actions: Floats) -> Floats:
        config, channel = self.config, self.channel
        rate_bps = np.zeros((self.n_cells, config.n_users))
        for_cells(
            transmit, self.all_cells, 3 * config.cell_entries, actions,
            config.action_mode == "direct", self.population.active,
            channel.mean.snr * (channel.backoff / config.even_power_w), channel.reported_fading,
            channel.fading, channel.backoff, config.power_w, config.subchannel_hz,
            self._owner, self._power_w, rate_bps,
        )  # fmt: skip
        return rate_bps

    def _score(self, average_bps: Floats) -> tuple[Floats, Info]:
        mos, lowest, mean = self._rate_mos(self._mos_model(average_bps, self._page_bits))
        outage = (lowest <= 1.0).astype(np.float64)
        return lowest.copy(), {"mos": mos, "min_mos": lowest, "mean_mos": mean, "outage": outage}
