"""Each user's MOS as a function of its bandwidth alone, at the best of a list of modulations.

For a fixed k, ln MOS = constant - inverse / W + linear * W (eq. 16 and section IV-B), and one
user's k affects no other user. What is left is a problem in one resource.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from qoe_gym.bandwidth.problem import BandwidthProblem
from qoe_gym.kernels.arrays import Floats
from qoe_gym.kernels.jit import kernel
from qoe_gym.mos.iqx import MAX_LOG_MOS, mos_limits, solve_log_mos
from qoe_gym.radio.qam import bits_at_margin, packet_error_rate

_MODULATIONS = 384
_FLAWLESS_MARGIN = 64.0  # Q(8) = 6e-16: a lower k only loses rate


@dataclass(frozen=True, eq=False)
class Curves:
    """`bits[user, j]` are a user's modulations and `terms[user, j]` their three terms."""

    bits: Floats
    terms: Floats
    lowest_mos: float
    highest_mos: float

    @classmethod
    def of(cls, problem: BandwidthProblem, bits: Floats, loss: Floats | None = None) -> Self:
        """For `bits[user, j]`, with their true packet error rates unless `loss` is given."""
        bits = np.ascontiguousarray(bits)
        if loss is None:
            loss = packet_error_rates(problem.snr, bits, problem.packet_bits)
        b0, b1, b2, b3 = problem.coefficients.T[:, :, None]
        delivered = bits * (1 - loss)
        terms = np.empty((*bits.shape, 3))
        terms[..., 0] = np.where(delivered > 0, b0 + b1 * loss, -np.inf)
        terms[..., 1] = -b2 * problem.request_bits / np.maximum(delivered, 1e-100)
        terms[..., 2] = b3 * bits
        return cls(bits, terms, *mos_limits(problem.clip_mos))

    @classmethod
    def adaptive(cls, problem: BandwidthProblem) -> Self:
        """With a free choice of k, from a fine grid."""
        return cls.of(problem, _modulation_grid(problem))

    @classmethod
    def optimistic(cls, problem: BandwidthProblem) -> Self:
        """Curves that no k exceeds.

        The packet error rate rises with k. So each k of the grid, charged the errors of the one
        before it (the first, none), is at least as good as every k between the two.
        """
        bits = _modulation_grid(problem)
        loss = np.zeros_like(bits)
        loss[:, 1:] = packet_error_rates(problem.snr, bits, problem.packet_bits)[:, :-1]
        return cls.of(problem, bits, loss)

    def mos(self, bandwidth_hz: Floats) -> Floats:
        """MOS[user, g] at bandwidth_hz[user, g]."""
        log_mos = _best_log_mos(self.terms, np.ascontiguousarray(bandwidth_hz))
        return np.minimum(np.maximum(np.exp(log_mos), self.lowest_mos), self.highest_mos)

    def table(self, cell_hz: float, cells: int) -> Floats:
        """MOS[user, g] with g cells of bandwidth, from 0 to `cells`."""
        return self.mos(np.tile(cell_hz * np.arange(cells + 1), (len(self.bits), 1)))

    def bandwidth_for(self, mos: Floats) -> Floats:
        """The least bandwidth with which each user reaches `mos`; infinite if it cannot."""
        return _least_bandwidth(self.terms, np.minimum(mos, self.highest_mos), self.lowest_mos)

    def best_bits(self, bandwidth_hz: Floats) -> Floats:
        """Each user's best modulation on that bandwidth."""
        width = np.maximum(bandwidth_hz, 1e-30)[:, None]
        constant, inverse, linear = np.moveaxis(self.terms, 2, 0)
        best = (constant - inverse / width + linear * width).argmax(axis=1)
        return self.bits[np.arange(len(best)), best]


def best_bits(problem: BandwidthProblem, curves: Curves, bandwidth_hz: Floats) -> Floats:
    """The best k of the adaptive `curves`, improved by a search between its neighbours."""
    coarse = curves.best_bits(bandwidth_hz)[:, None]
    step = curves.bits[:, 1:2] - curves.bits[:, :1]
    fine = (coarse + step * np.linspace(-1, 1, 65)).clip(curves.bits[:, :1], curves.bits[:, -1:])
    return Curves.of(problem, fine).best_bits(bandwidth_hz)


def _modulation_grid(problem: BandwidthProblem) -> Floats:
    lowest = np.array([bits_at_margin(snr, _FLAWLESS_MARGIN) for snr in problem.snr])[:, None]
    highest = problem.max_bits_per_symbol[:, None]
    return highest - (highest - lowest) * np.linspace(1, 0, _MODULATIONS)


@kernel
def packet_error_rates(snr: Floats, bits: Floats, packet_bits: float) -> Floats:
    loss = np.empty(bits.shape)
    for user in range(bits.shape[0]):
        for j in range(bits.shape[1]):
            loss[user, j] = packet_error_rate(snr[user], bits[user, j], packet_bits)
    return loss


@kernel
def _best_log_mos(terms: Floats, bandwidth_hz: Floats) -> Floats:
    log_mos = np.empty(bandwidth_hz.shape)
    reciprocal = np.empty(bandwidth_hz.shape[1])
    for user in range(terms.shape[0]):
        width, best = bandwidth_hz[user], log_mos[user]
        widest = 0.0
        for g in range(width.size):
            best[g] = -math.inf
            reciprocal[g] = 1.0 / width[g]
            widest = max(widest, width[g])
        kept_constant, kept_inverse, kept_top = -math.inf, math.inf, -math.inf
        for j in range(terms.shape[1]):
            constant, inverse, linear = terms[user, j, 0], terms[user, j, 1], terms[user, j, 2]
            top = constant + linear * widest
            if constant <= kept_constant and inverse >= kept_inverse and top <= kept_top:
                continue  # The last modulation kept is as good at every bandwidth.
            kept_constant, kept_inverse, kept_top = constant, inverse, top
            for g in range(width.size):
                value = constant - inverse * reciprocal[g] + linear * width[g]
                best[g] = value if value > best[g] else best[g]
        for g in range(width.size):
            best[g] = min(best[g], MAX_LOG_MOS) if width[g] > 0.0 else -math.inf
    return log_mos


@kernel
def _least_bandwidth(terms: Floats, mos: Floats, lowest_mos: float) -> Floats:
    bandwidth_hz = np.empty(mos.size)
    for user in range(mos.size):
        least = 0.0
        if mos[user] > lowest_mos:
            least, log_mos = math.inf, math.log(mos[user])
            for j in range(terms.shape[1]):
                constant, inverse, linear = terms[user, j, 0], terms[user, j, 1], terms[user, j, 2]
                if constant > -math.inf:
                    least = min(least, solve_log_mos(constant, inverse, linear, log_mos))
            least = max(least, 1e-30)  # Even a user who ignores delay needs some bandwidth.
        bandwidth_hz[user] = least
    return bandwidth_hz
