"""An upper bound on the mean MOS of an episode with averages, and so on every objective.

MOS follows two averages, the rates sent and delivered. With `lost_credit` θ, it is at most that of
a lossless link at the one rate `delivered + θ · lost`, which is linear in the slots' bandwidths.
"""

from functools import partial

import numpy as np

from qoe_gym.bandwidth.config import BandwidthConfig
from qoe_gym.bandwidth.problem import MAX_SNR
from qoe_gym.bandwidth.simulator import BandwidthSimulator
from qoe_gym.baselines.bandwidth.bound_paths import path_bound
from qoe_gym.baselines.bounds.demand import MeanMos
from qoe_gym.baselines.bounds.future import read_future
from qoe_gym.baselines.bounds.relaxation import Relaxation
from qoe_gym.kernels.arrays import Floats
from qoe_gym.kernels.jit import kernel
from qoe_gym.mos.iqx import MAX_LOG_MOS, mos_limits, solve_log_mos
from qoe_gym.radio.qam import bit_error_rate, shannon_bits

_BITS_CELLS = 512


class Band:
    """The supply of slots in which the whole band would carry `alone_bps[step, user]`."""

    n_limits = 0

    def __init__(self, alone_bps: Floats) -> None:
        self.alone_bps = alone_bps

    def __call__(self, rate_price: Floats, limit_price: Floats) -> tuple[float, Floats, Floats]:
        worth = rate_price * self.alone_bps
        wins = np.arange(worth.shape[1]) == worth.argmax(axis=1)[:, None]
        return float(worth[wins].sum()), self.alone_bps * wins, limit_price


def episode_bound(simulator: BandwidthSimulator, seed: int) -> float:
    relaxation = relax(simulator, seed)
    future, band, prices = relaxation.future, relaxation.supply, relaxation.best_prices()
    assert isinstance(band, Band)
    band_price = (future.rate_prices(prices.average) * band.alone_bps).max(axis=1)
    by_paths = path_bound(
        future, partial(lossless_mos, simulator.config), band.alone_bps, band_price
    )
    return min(by_paths, relaxation.bound_at(prices), relaxation.alone())


def relax(simulator: BandwidthSimulator, seed: int) -> Relaxation:
    future, config = read_future(simulator, seed, _links), simulator.config
    reported_snr, true_snr, total_hz = future.links
    most_sent_bps = (total_hz * np.log1p(reported_snr) / np.log(2.0)).max(axis=0)
    credit = lost_credit(config, most_sent_bps)
    bits = _best_bits(reported_snr, true_snr, credit, config.packet_bits)
    band = Band(total_hz * bits * future.active)
    mos = partial(lossless_mos, config)
    return Relaxation(future, band, MeanMos(mos, future.active, future.averages(band.alone_bps)))


def lossless_mos(config: BandwidthConfig, rate_bps: Floats) -> Floats:
    b0, _, b2, b3 = config.user_coefficients().T
    log_mos = b0 + b2 * config.request_bits / rate_bps + b3 * rate_bps
    return np.exp(np.minimum(log_mos, MAX_LOG_MOS)).clip(*mos_limits(config.clip_mos))


def lost_credit(config: BandwidthConfig, most_sent_bps: Floats) -> Floats:
    """Each user's θ. It is not 0, since the model pays b3 even for bits that are lost.

    Against the lossless link at x, sending s with a loss p gains b3 s (1 − θ) p and costs |b1| p.
    So b3 s (1 − θ) ≤ |b1| is enough: for all s, or for s ≤ x / θ with x short of the highest MOS.
    """
    log_highest = np.log(mos_limits(config.clip_mos)[1])
    credit = np.zeros(config.n_users)
    for user, (b0, b1, b2, b3) in enumerate(config.user_coefficients()):
        if b3 * most_sent_bps[user] > -b1:
            gain = b3 * solve_log_mos(b0, -b2 * config.request_bits, b3, log_highest)
            for_all = 1.0 + b1 / (b3 * most_sent_bps[user])
            credit[user] = min(for_all, gain / (gain - b1)) if gain > 0 else for_all
    return credit


def _links(simulator: BandwidthSimulator) -> tuple[Floats, ...]:
    channel = simulator.channel
    true_snr = np.minimum(channel.mean.snr[0] * channel.fading[0, :, 0], MAX_SNR / 2)
    return simulator.reported_snr[0], true_snr, simulator.spectrum.total_hz


@kernel
def _best_bits(reported: Floats, true: Floats, credit: Floats, packet_bits: float) -> Floats:
    """From above, the most credited bits a symbol of any modulation that the report allows."""
    best = np.zeros(reported.shape)
    for step in range(reported.shape[0]):
        for user in range(reported.shape[1]):
            highest, snr = shannon_bits(reported[step, user]), true[step, user]
            lowest = min(highest, 1.0)
            width = (highest - lowest) / _BITS_CELLS
            for cell in range(_BITS_CELLS - 1, -1, -1):
                low, high = lowest + cell * width, lowest + (cell + 1) * width
                if high <= best[step, user]:
                    break
                arriving = 0.0
                if low <= shannon_bits(snr):
                    # Errors a symbol rise with its bits, though errors a bit need not.
                    least_errors = bit_error_rate(snr, low) * low / high
                    arriving = np.exp(packet_bits * np.log1p(-least_errors))
                credited = high * (arriving + credit[user] * (1.0 - arriving))
                best[step, user] = max(best[step, user], credited)
    return best
