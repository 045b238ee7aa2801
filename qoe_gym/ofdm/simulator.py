"""A batch of OFDM cells."""

import numpy as np

from qoe_gym.kernels.arrays import Bools, Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.threads import for_cells
from qoe_gym.ofdm import actions_v1
from qoe_gym.ofdm.actions import transmit
from qoe_gym.ofdm.codec import OFDMCodec
from qoe_gym.ofdm.codec_v1 import OFDMCodecV1
from qoe_gym.ofdm.config import OFDMConfig
from qoe_gym.ofdm.problem import OFDMAllocation, OFDMProblem
from qoe_gym.radio.channel import Channel
from qoe_gym.radio.mean_channel import FOURTH_POWER, Site
from qoe_gym.simulation.simulator import Info
from qoe_gym.simulation.slots import SlotSimulator

# A starved user's unclipped MOS would dwarf every other reward.
_WORST_LEAD = -4.0


class OFDMSimulator(SlotSimulator):
    """The reward is the lowest MOS among the active users (eq. 9).

    For -v1, `fade[cell, user]` is the mean of a user's reported fading and `even_nats` its rate on
    an even share. The yardstick splits those rates so that all pages take equally long.
    """

    config_class = OFDMConfig
    codec_class, codec_v1_class = OFDMCodec, OFDMCodecV1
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
        self.fade, self.even_nats = np.zeros((2, n_cells, config.n_users))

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

    def _begin_slot(self, cells: Ints) -> None:
        if self._compact_v1 or self._shaped:
            channel = self.channel
            actions_v1.even_rates(
                cells, channel.mean.snr * channel.backoff, channel.reported_fading,
                self.population.active, self.fade, self.even_nats,
            )  # fmt: skip

    def _transmit(self, actions: Floats) -> Floats:
        config, channel = self.config, self.channel
        rate_bps = np.zeros((self.n_cells, config.n_users))
        if self._compact_v1:
            for_cells(
                actions_v1.transmit, self.all_cells, 20 * self._entries, actions,
                self.even_nats, channel.mean.snr * (channel.backoff * config.n_subchannels),
                channel.reported_fading, channel.fading, channel.backoff, config.power_w,
                config.subchannel_hz, self._owner, self._power_w, rate_bps,
            )  # fmt: skip
            return rate_bps
        for_cells(
            transmit, self.all_cells, 3 * self._entries, actions,
            config.action_mode == "direct", self.population.active,
            channel.mean.snr * (channel.backoff / config.even_power_w), channel.reported_fading,
            channel.fading, channel.backoff, config.power_w, config.subchannel_hz,
            self._owner, self._power_w, rate_bps,
        )  # fmt: skip
        return rate_bps

    def _score(self, average_bps: Floats) -> tuple[Floats, Info]:
        mos, lowest, mean, outage = self._rate_mos(self._mos_model(average_bps, self._page_bits))
        return lowest.copy(), {"mos": mos, "min_mos": lowest, "mean_mos": mean, "outage": outage}

    def _lead(self, score: Floats, average_bps: Floats) -> Floats:
        """In unclipped MOS, which still has a slope where every early policy scores 1."""
        active, page_bits = self.population.active, self._page_bits
        even_bps, lead = np.empty(active.shape), np.empty(self.n_cells)
        _equalise(self.even_nats, self.config.subchannel_hz, page_bits, active, even_bps)
        even_bps = self._yardstick.record(even_bps, self.population.weight)
        both = np.empty((2, *active.shape))
        both[0] = self._mos_model(average_bps, page_bits)
        both[1] = self._mos_model(even_bps, page_bits)
        _compare_lowest(both, active, lead)
        return lead


@kernel
def _equalise(
    even_nats: Floats, subchannel_hz: float, page_bits: Floats, active: Bools, rate_bps: Floats
) -> None:
    """Fill the rates at which every page takes the mean of the active users' delays."""
    bps_per_nat = subchannel_hz / np.log(2.0)
    for cell in range(len(active)):
        total_s, n_active = 0.0, 0
        for user in range(page_bits.size):
            if active[cell, user]:
                total_s += page_bits[user] / (even_nats[cell, user] * bps_per_nat + 1.0)
                n_active += 1
        for user in range(page_bits.size):
            rate_bps[cell, user] = page_bits[user] / (total_s / n_active)


@kernel
def _compare_lowest(mos: Floats, active: Bools, lead: Floats) -> None:
    """Fill the lead of `mos[0]`'s lowest over `mos[1]`'s."""
    for cell in range(len(active)):
        own = even = np.inf
        for user in range(active.shape[1]):
            if active[cell, user]:
                own = np.minimum(own, mos[0, cell, user])
                even = np.minimum(even, mos[1, cell, user])
        lead[cell] = min(own - even, -_WORST_LEAD) if own - even > _WORST_LEAD else _WORST_LEAD
