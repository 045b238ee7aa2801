"""One allocation of bandwidth and bits per symbol: Problem 1 of Chenji, Haas and Xue."""

from dataclasses import dataclass

import numpy as np

from qoe_gym.bandwidth.objective import MEASURES, OBJECTIVES, Objective, measure
from qoe_gym.kernels.arrays import Floats, checked_floats, checked_number
from qoe_gym.mos.iqx import checked_coefficients, iqx_mos, mos_limits
from qoe_gym.radio.qam import packet_error_rate, shannon_bits
from qoe_gym.simulation.score import Score

MAX_USERS = 256
MAX_SNR = 1e20
MAX_SIZE = 1e15  # of bandwidths, requests, packets and weights
SLACK = 1e-6


@dataclass(frozen=True, eq=False)
class BandwidthAllocation:
    """Each user's bandwidth and bits per symbol; their product is the link's rate (eq. 8)."""

    bandwidth_hz: Floats
    bits_per_symbol: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class BandwidthProblem:
    """Share `bandwidth_hz` between K users and choose each one's modulation.

    Attributes:
        snr: [K], linear. It does not depend on the bandwidth that a user gets.
        coefficients: [K, 4], each user's b0 to b3 in the IQX model.
        request_bits: size of a request, whose delay enters the MOS.
        packet_bits: size of a packet.
        bandwidth_hz: the total to share.
        objective: "mean" scores the mean MOS μ. "fair" scores μ - cσ, with σ the standard
            deviation of the MOS; "degradation" takes σ of the change from `previous_mos`.
        previous_mos: [K], needed for "degradation".
        spread_weight: c.
        full_bandwidth_hz: the total before any drop, for which `ba-only` plans its rates.
        clip_mos: whether MOS is kept within [1, 5].
    """

    snr: Floats
    coefficients: Floats
    request_bits: float
    packet_bits: float
    bandwidth_hz: float
    objective: Objective = "mean"
    previous_mos: Floats | None = None
    spread_weight: float = 1.0
    full_bandwidth_hz: float = 50e6
    clip_mos: bool = True

    def __post_init__(self) -> None:
        snr = checked_floats("snr", self.snr, ("users",))
        if not 1 <= snr.size <= MAX_USERS:
            raise ValueError(f"snr must have from 1 to {MAX_USERS} users, got {snr.size:,}")
        if snr.max() > MAX_SNR:
            raise ValueError(f"snr must be at most {MAX_SNR:g}, but holds {snr.max():g}")
        if not isinstance(self.objective, str) or self.objective not in OBJECTIVES:
            raise ValueError(f"objective must be one of {OBJECTIVES}, got {self.objective!r}")
        if not isinstance(self.clip_mos, bool | np.bool_):
            raise ValueError(f"clip_mos must be True or False, got {self.clip_mos!r}")
        checked: dict[str, Floats | float] = {
            "snr": snr,
            "coefficients": checked_coefficients(self.coefficients, snr.size),
        }
        if self.previous_mos is not None:
            previous_mos = checked_floats("previous_mos", self.previous_mos, (snr.size,))
            if previous_mos.max() > mos_limits(clip_mos=False)[1]:
                raise ValueError(f"previous_mos holds {previous_mos.max():g}, which is no MOS")
            checked["previous_mos"] = previous_mos
        elif self.objective == "degradation":
            raise ValueError("objective='degradation' needs previous_mos, one for each user")
        for name in (
            "request_bits",
            "packet_bits",
            "bandwidth_hz",
            "spread_weight",
            "full_bandwidth_hz",
        ):
            checked[name] = number = checked_number(name, getattr(self, name))
            if not 1 / MAX_SIZE <= number <= MAX_SIZE:
                raise ValueError(
                    f"{name} must be from {1 / MAX_SIZE:g} to {MAX_SIZE:g}, got {number:g}"
                )
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def n_users(self) -> int:
        return self.snr.size

    @property
    def max_bits_per_symbol(self) -> Floats:
        """The Shannon limit (eq. 7)."""
        return np.array([shannon_bits(snr) for snr in self.snr])

    @property
    def min_bits_per_symbol(self) -> Floats:
        """1 (eq. 31), or the Shannon limit where that is less."""
        return np.minimum(1.0, self.max_bits_per_symbol)

    @property
    def reference_mos(self) -> Floats:
        """What is taken from each MOS before σ is measured."""
        if self.objective == "degradation" and self.previous_mos is not None:
            return self.previous_mos
        return np.zeros(self.n_users)

    def evaluate(self, allocation: BandwidthAllocation) -> Score:
        """The objective's score, with each user's MOS and rate of bits delivered."""
        bandwidth_hz, bits = self._feasible(allocation)
        sent_bps = bandwidth_hz * bits
        loss, mos = np.empty((2, self.n_users))
        for user, coefficients in enumerate(self.coefficients):
            loss[user] = packet_error_rate(self.snr[user], bits[user], self.packet_bits)
            mos[user] = iqx_mos(coefficients, self.request_bits, sent_bps[user], loss[user])
        mos = mos.clip(*mos_limits(self.clip_mos))
        rate_bps, measures = sent_bps * (1 - loss), np.empty(len(MEASURES))
        weight = 0.0 if self.objective == "mean" else self.spread_weight
        everyone = np.ones(self.n_users, np.bool_)
        score = measure(mos, self.reference_mos, weight, everyone, sent_bps, rate_bps, measures)
        return Score(score, rate_bps, mos, dict(zip(MEASURES, measures.tolist(), strict=True)))

    def _feasible(self, allocation: BandwidthAllocation) -> tuple[Floats, Floats]:
        shape = (self.n_users,)
        bandwidth_hz = checked_floats("bandwidth_hz", allocation.bandwidth_hz, shape)
        bits = checked_floats("bits_per_symbol", allocation.bits_per_symbol, shape)
        if bandwidth_hz.sum() > self.bandwidth_hz * (1 + SLACK):
            raise ValueError(
                f"bandwidth_hz adds up to {bandwidth_hz.sum():.7g}, "
                f"more than the {self.bandwidth_hz:.7g} there is"
            )
        lowest, highest = self.min_bits_per_symbol, self.max_bits_per_symbol
        outside = (bits < lowest * (1 - SLACK)) | (bits > highest * (1 + SLACK))
        for user in np.flatnonzero(outside & (bandwidth_hz > 0)):
            raise ValueError(
                f"bits_per_symbol of user {user} must be from {lowest[user]:g} to the Shannon "
                f"limit of {highest[user]:g}, got {bits[user]:g}"
            )
        return bandwidth_hz, bits.clip(lowest, highest)
