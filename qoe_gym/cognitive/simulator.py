"""A batch of cognitive-radio cells."""

import numpy as np

from qoe_gym.cognitive import actions_v1
from qoe_gym.cognitive.actions import measure_interference, transmit
from qoe_gym.cognitive.codec import CognitiveCodec
from qoe_gym.cognitive.codec_v1 import CognitiveCodecV1
from qoe_gym.cognitive.config import CognitiveConfig
from qoe_gym.cognitive.primary import PrimaryUsers
from qoe_gym.cognitive.problem import CognitiveAllocation, CognitiveProblem
from qoe_gym.kernels.arrays import Floats, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.kernels.threads import for_cells
from qoe_gym.radio.channel import Channel
from qoe_gym.radio.mean_channel import FOURTH_POWER, Site
from qoe_gym.simulation.simulator import Info
from qoe_gym.simulation.slots import SlotSimulator

# Leads are tenths of a MOS, and learners' defaults suit rewards nearer to 1.
_LEAD_SCALE = 3.0


class CognitiveSimulator(SlotSimulator):
    """The reward is the mean MOS of the active secondary users (eq. 8).

    `mean_snr` is eq. 5 with the whole budget, before fading and interference. `last_interference`
    (over the limit) and `last_primary_on` belong to the step that was last taken. For -v1,
    `even_nats` is each user's rate on an even share, and the yardstick is the action 0.
    """

    config_class = CognitiveConfig
    codec_class, codec_v1_class = CognitiveCodec, CognitiveCodecV1
    config: CognitiveConfig

    def __init__(self, config: CognitiveConfig, n_cells: int) -> None:
        super().__init__(config, n_cells)
        n_subchannels, n_primary = config.n_subchannels, config.n_primary_users
        site = Site(10 * np.log10(config.even_power_w / config.noise_w), FOURTH_POWER)
        self.channel = Channel(config, self.streams, site, n_subchannels, config.subchannel_hz)
        self.primary = PrimaryUsers(config, self.streams, self.channel)
        self.mean_snr = np.zeros((n_cells, config.n_users))
        self.last_interference = np.zeros((n_cells, n_primary))
        self.even_nats = np.zeros((n_cells, config.n_users))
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
        _scale(cells, self.channel.mean.snr, self._snr_scale, self.mean_snr)
        if self._compact_v1 or self._shaped:
            actions_v1.even_rates(
                cells, self.mean_snr, self.primary.clarity, self.primary.even_share,
                self.population.active, self.even_nats,
            )  # fmt: skip

    def _transmit(self, actions: Floats) -> Floats:
        config, channel, primary = self.config, self.channel, self.primary
        self.last_primary_on = primary.on.copy()
        if self._compact_v1:
            return self._weigh(actions, self.population.average_bps, self._owner, self._share)
        rate_bps = np.zeros((self.n_cells, config.n_users))
        for_cells(
            transmit, self.all_cells, 6 * self._entries, actions,
            config.action_mode == "direct", self.population.active, self.mean_snr,
            primary.clarity, channel.reported_fading, channel.fading, channel.backoff,
            primary.load, primary.even_price, primary.even_share, config.subchannel_hz,
            self._owner, self._share, rate_bps,
        )  # fmt: skip
        return rate_bps

    def _weigh(self, actions: Floats, average_bps: Floats, owner: Ints, share: Floats) -> Floats:
        config, channel, primary = self.config, self.channel, self.primary
        slots = actions_v1.Slots(
            self.even_nats, self.mean_snr, primary.clarity, primary.load, primary.even_price,
            self.population.weight, channel.reported_fading, channel.fading, channel.backoff,
            config.subchannel_hz,
        )  # fmt: skip
        rate_bps = np.zeros((self.n_cells, config.n_users))
        for_cells(
            actions_v1.transmit, self.all_cells, 30 * self._entries, actions, slots,
            average_bps, owner, share, rate_bps,
        )  # fmt: skip
        return rate_bps

    def _lead(self, score: Floats, average_bps: Floats) -> Floats:
        zero = np.zeros((self.n_cells, self.config.n_users + len(actions_v1.SHARED_ENTRIES)))
        unused = np.empty_like(self._owner), np.empty_like(self._share)
        rate_bps = self._weigh(zero, self._yardstick.average_bps, *unused)
        even_bps = self._yardstick.record(rate_bps, self.population.weight)
        return _LEAD_SCALE * (score - self._rate_mos(self._mos_model(even_bps))[2])

    def _score(self, average_bps: Floats) -> tuple[Floats, Info]:
        mos, lowest, mean, outage = self._rate_mos(self._mos_model(average_bps))
        worst = np.empty(self.n_cells)
        measure_interference(self.primary.load, self._share, self.last_interference, worst)
        return mean.copy(), {
            "mos": mos,
            "min_mos": lowest,
            "mean_mos": mean,
            "outage": outage,
            "interference_load": worst,
        }


@kernel
def _scale(cells: Ints, snr: Floats, factor: float, scaled: Floats) -> None:
    for cell in cells:
        for user in range(snr.shape[1]):
            scaled[cell, user] = snr[cell, user] * factor
