"""A batch of cells that share bandwidth."""

import numpy as np

from qoe_gym.bandwidth import actions_v1
from qoe_gym.bandwidth.actions import transmit
from qoe_gym.bandwidth.codec import MAX_PREVIOUS_MOS, BandwidthCodec, problem_of
from qoe_gym.bandwidth.codec_v1 import BandwidthCodecV1
from qoe_gym.bandwidth.config import BandwidthConfig
from qoe_gym.bandwidth.needs import fit_needs, fitted_rates_bps, mean_lossless_mos, useful_rates_bps
from qoe_gym.bandwidth.objective import MEASURES, measure
from qoe_gym.bandwidth.problem import MAX_SNR, BandwidthAllocation, BandwidthProblem
from qoe_gym.bandwidth.spectrum import Spectrum
from qoe_gym.kernels.arrays import Bools, Floats, Floats32, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.mos.iqx import average_mos, iqx_mos, mos_limits
from qoe_gym.radio.channel import Channel
from qoe_gym.radio.mean_channel import Site
from qoe_gym.radio.qam import error_free_bits
from qoe_gym.simulation.simulator import Info
from qoe_gym.simulation.slots import SlotSimulator


class BandwidthSimulator(SlotSimulator):
    """The reward is the chosen objective over the active users. Fading is flat, as SNR is in eq. 1.

    With a window, MOS follows the averages of the rates sent and delivered, whose ratio gives the
    packet error rate. For -v1, `need` and `fit` are those of `needs.py`, and the yardstick sends
    each user's `fit` at its mean SNR with no loss.
    """

    config_class = BandwidthConfig
    codec_class, codec_v1_class = BandwidthCodec, BandwidthCodecV1
    config: BandwidthConfig

    def __init__(self, config: BandwidthConfig, n_cells: int) -> None:
        super().__init__(config, n_cells)
        self.channel = Channel(config, self.streams, Site(config.snr_db), 1, 0.0)
        self.spectrum = Spectrum(config, self.streams)
        shape = (n_cells, config.n_users)
        self.reported_snr = np.zeros(shape)
        self.safe_bits = np.zeros(shape)  # error-free at the report, before the link margin
        self.previous_mos = np.zeros(shape)
        self.average_sent_bps = np.zeros(shape)
        self._true_snr = np.zeros(shape)
        self._bandwidth_hz = np.zeros(shape)
        self._bits = np.zeros(shape)
        self._rate_bps = np.zeros(shape)
        self._coefficients = config.user_coefficients()
        self._mos_limits = mos_limits(config.clip_mos)
        self._spread_weight = 0.0 if config.objective == "mean" else config.spread_weight
        self._fits_needs = self._compact_v1 or self._shaped
        if self._fits_needs:
            self.useful_bps = useful_rates_bps(self._coefficients, config.request_bits)
            self.need, self.fit, steady_bits, doubted_bits = np.zeros((4, *shape))
            self._correlation = config.report_correlation
            self._links = actions_v1.Links(
                steady_bits, doubted_bits, self.reported_snr, self._true_snr,
                self.channel.reported_fading,
            )  # fmt: skip

    def problem(self, cell: int) -> BandwidthProblem:
        active = self.population.active[cell]
        return problem_of(
            self.config,
            self.reported_snr[cell, active],
            self._coefficients[active],
            self.previous_mos[cell, active],
            self.spectrum.total_hz[cell],
        )

    def allocation(self, cell: int) -> BandwidthAllocation:
        return BandwidthAllocation(self._bandwidth_hz[cell].copy(), self._bits[cell].copy())

    def _begin_slot(self, cells: Ints) -> None:
        config, channel = self.config, self.channel
        self.spectrum.draw(cells)
        _read_links(
            cells, channel.mean.snr, channel.fading, channel.reported_fading, channel.backoff,
            self._true_snr, self.reported_snr, self.safe_bits,
        )  # fmt: skip
        if self._fits_needs:
            actions_v1.rate_links(cells, channel.mean.snr, self._correlation, self._links)
            fit_needs(
                cells, self.useful_bps, self._links.steady_bits, self.spectrum.total_hz,
                self.population.active, self.need, self.fit,
            )  # fmt: skip
        if config.objective == "degradation":
            _mos_before_the_drop(
                cells, channel.mean.snr, self.population.active, self._coefficients,
                config.request_bits, config.max_bandwidth_hz, *self._mos_limits, self.previous_mos,
            )  # fmt: skip

    def _transmit(self, actions: Floats) -> Floats:
        config, population = self.config, self.population
        self._rate_bps = np.empty(self._bits.shape)
        if self._compact_v1:
            actions_v1.transmit(
                actions, population.active, population.average_bps, population.weight,
                self.spectrum.total_hz, self._links, config.packet_bits, self._bandwidth_hz,
                self._bits, self._rate_bps,
            )  # fmt: skip
            return self._rate_bps
        transmit(
            self.all_cells, actions, config.action_mode == "direct", self.population.active,
            self.spectrum.total_hz, self.reported_snr, self.safe_bits, self._true_snr,
            config.packet_bits, self._bandwidth_hz, self._bits, self._rate_bps,
        )  # fmt: skip
        return self._rate_bps

    def _score(self, average_bps: Floats) -> tuple[Floats, Info]:
        reward, mos = np.empty(self.n_cells), np.empty(self._bits.shape)
        measures = np.empty((len(MEASURES), self.n_cells))
        _score_cells(
            self._bandwidth_hz, self._bits, self._rate_bps, average_bps, self.population.weight,
            self.population.active, self._coefficients, self.config.request_bits,
            *self._mos_limits, self.previous_mos, self._spread_weight,
            self.average_sent_bps, mos, measures, reward,
        )  # fmt: skip
        info = dict(zip(MEASURES, measures, strict=True))
        return reward, {"mos": mos, **info, "total_bandwidth_hz": self.spectrum.total_hz.copy()}

    def _lead(self, score: Floats, average_bps: Floats) -> Floats:
        rate_bps = fitted_rates_bps(self.fit, self._links.steady_bits, self.spectrum.total_hz)
        fit_bps = self._yardstick.record(rate_bps, self.population.weight)
        active, request_bits = self.population.active, self.config.request_bits
        return score - mean_lossless_mos(self._coefficients, request_bits, fit_bps, active)


@kernel
def _read_links(
    cells: Ints,
    mean_snr: Floats,
    fading: Floats32,
    reported_fading: Floats32,
    backoff: float,
    true_snr: Floats,
    reported_snr: Floats,
    safe_bits: Floats,
) -> None:
    for cell in cells:
        for user in range(mean_snr.shape[1]):
            # Half the limit, so that an observation's rounding cannot pass it.
            true_snr[cell, user] = min(mean_snr[cell, user] * fading[cell, user, 0], MAX_SNR / 2)
            report = min(mean_snr[cell, user] * reported_fading[cell, user, 0], MAX_SNR / 2)
            reported_snr[cell, user] = report * backoff
            safe_bits[cell, user] = error_free_bits(report)


@kernel
def _mos_before_the_drop(
    cells: Ints,
    mean_snr: Floats,
    active: Bools,
    coefficients: Floats,
    request_bits: float,
    full_hz: float,
    lowest_mos: float,
    highest_mos: float,
    previous_mos: Floats,
) -> None:
    """The MOS on an equal, error-free share of the full bandwidth. No action can move it."""
    for cell in cells:
        n_active = 0
        for user in range(active.shape[1]):
            n_active += active[cell, user]
        for user in range(active.shape[1]):
            rate_bps = full_hz / n_active * error_free_bits(mean_snr[cell, user])
            mos = iqx_mos(coefficients[user], request_bits, rate_bps, 0.0)
            previous_mos[cell, user] = min(max(mos, lowest_mos), highest_mos, MAX_PREVIOUS_MOS)


@kernel
def _score_cells(
    bandwidth_hz: Floats,
    bits: Floats,
    rate_bps: Floats,
    average_bps: Floats,
    weight: Floats,
    active: Bools,
    coefficients: Floats,
    request_bits: float,
    lowest_mos: float,
    highest_mos: float,
    previous_mos: Floats,
    spread_weight: float,
    average_sent_bps: Floats,
    mos: Floats,
    measures: Floats,
    reward: Floats,
) -> None:
    sent_bps, row = np.empty(active.shape[1]), np.empty(len(measures))
    for cell in range(active.shape[0]):
        for user in range(active.shape[1]):
            sent_bps[user] = bandwidth_hz[cell, user] * bits[cell, user]
            # A newcomer's weight is 1, which wipes what its predecessor left.
            sent = (1.0 - weight[cell, user]) * average_sent_bps[cell, user]
            average_sent_bps[cell, user] = sent = sent + weight[cell, user] * sent_bps[user]
            value = average_mos(coefficients[user], request_bits, sent, average_bps[cell, user])
            mos[cell, user] = min(max(value, lowest_mos), highest_mos) * active[cell, user]
        reward[cell] = measure(
            mos[cell],
            previous_mos[cell],
            spread_weight,
            active[cell],
            sent_bps,
            rate_bps[cell],
            row,
        )
        for index in range(row.size):
            measures[index, cell] = row[index]
