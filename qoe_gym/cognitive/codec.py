"""The cognitive-radio system's observations, and the actions that stand for an allocation."""

from typing import Any

import numpy as np

from qoe_gym.cognitive.actions import DENSITY_NEPERS
from qoe_gym.cognitive.config import CognitiveConfig
from qoe_gym.cognitive.limits import even_shares
from qoe_gym.cognitive.problem import CognitiveAllocation, CognitiveProblem
from qoe_gym.kernels.arrays import Bools, Floats, Floats32, Ints
from qoe_gym.kernels.fast_math import log32
from qoe_gym.kernels.jit import simd_kernel
from qoe_gym.kernels.threads import for_cells
from qoe_gym.options.config import ActionMode
from qoe_gym.simulation.codec import SlotCodec
from qoe_gym.simulation.direct import encode_owners, encode_powers
from qoe_gym.simulation.layout import Layout, from_log, numbered, to_log

_USER_FEATURES = ("slow_snr", "mean_snr", "peak_snr", "even_rate")
_SHARED_FEATURES = ("load", "usable_power", "budget_price")
_RATE_UNIT_BPS = 1e5


class CognitiveCodec(SlotCodec):
    config: CognitiveConfig

    def __init__(self, config: CognitiveConfig, mode: ActionMode) -> None:
        n_users, n = config.n_users, config.n_subchannels
        if mode == "direct":
            actions = Layout(n_users, (), numbered("owner", n) + numbered("power", n))
            leakage = [
                name
                for primary in range(config.n_primary_users)
                for name in numbered(f"primary{primary}.leakage", n)
            ]
            super().__init__(config, mode, numbered("snr", n), leakage, actions)
        else:
            actions = Layout(n_users, ("subchannel_share", "power_density"))
            super().__init__(config, mode, _USER_FEATURES, _SHARED_FEATURES, actions)

    def features(self, simulator: Any) -> tuple[Floats, Floats]:
        config, n_cells, primary = self.config, simulator.n_cells, simulator.primary
        if self.mode == "direct":  # SNR and interference over its limit, both at even power
            even_snr = simulator.mean_snr[:, :, None] / config.n_subchannels * primary.clarity
            even_load = primary.load[:, 1:] / config.n_subchannels
            return to_log(even_snr), to_log(even_load).reshape(n_cells, -1)
        users = np.empty((n_cells, config.n_users, len(_USER_FEATURES)))
        shared = np.empty((n_cells, len(_SHARED_FEATURES)))
        for_cells(
            _summarise, simulator.all_cells, self._entries, simulator.mean_snr,
            primary.clarity, primary.even_share, primary.even_price,
            simulator.population.active, config.subchannel_hz, users, shared,
        )  # fmt: skip
        return users, shared

    def read_problem(self, users: Floats, shared: Floats) -> CognitiveProblem:
        config = self.config
        even_load = from_log(shared).reshape(config.n_primary_users, config.n_subchannels)
        return CognitiveProblem(
            snr_per_watt=from_log(users) / config.even_power_w,
            leakage=even_load * (config.interference_limit_w / config.even_power_w),
            interference_limit_w=np.full(config.n_primary_users, config.interference_limit_w),
            power_w=config.power_w,
            subchannel_hz=config.subchannel_hz,
            mos_model=config.mos_function(),
            clip_mos=config.clip_mos,
        )

    def encode(
        self, problem: CognitiveProblem, allocation: CognitiveAllocation, users: Ints
    ) -> Floats:
        owner, power_w, config = allocation.owner, allocation.power_w, self.config
        if self.mode == "direct":
            owners = encode_owners(owner, users, config.n_users)
            return np.concatenate([owners, encode_powers(power_w, owner, config.power_w)])
        density = power_w / even_powers_w(problem)
        used = (owner >= 0) & (density > 1e-4)
        counts = np.bincount(owner[used], minlength=users.size)
        mean_density = np.bincount(owner[used], density[used], users.size) / np.maximum(counts, 1)
        action = np.zeros((config.n_users, 2))
        # Only ratios matter: an even share is -0.2, unless the largest would not fit then.
        even = min(0.64 * users.size / max(counts.sum(), 1), 4.0 / max(counts.max(), 1))
        action[users, 0] = np.sqrt(even * counts) - 1.0
        log_density = np.log(np.where(counts > 0, mean_density, 1.0))
        action[users, 1] = log_density / DENSITY_NEPERS + 0.3
        return np.clip(action, -1.0, 1.0).ravel()


def even_powers_w(problem: CognitiveProblem) -> Floats:
    """The budget spread as evenly as the interference limits allow."""
    load = problem.leakage * (problem.power_w / problem.interference_limit_w[:, None])
    load = np.concatenate((np.ones((1, load.shape[1])), load))
    share = np.empty(load.shape[1])
    even_shares(load, np.empty(len(load)), share)
    return share * problem.power_w


@simd_kernel
def _summarise(
    cells: Ints,
    mean_snr: Floats,
    clarity: Floats32,
    even_share: Floats,
    even_price: Floats,
    active: Bools,
    subchannel_hz: float,
    users: Floats,
    shared: Floats,
) -> None:
    n_users, n_subchannels = clarity.shape[1:]
    power = np.empty(n_subchannels, np.float32)
    for cell in cells:
        n_active, usable = 0, 0.0
        for user in range(n_users):
            n_active += active[cell, user]
        for n in range(n_subchannels):
            power[n] = even_share[cell, n] * n_subchannels
            usable += even_share[cell, n]
        shared[cell, 0] = np.log10(3.0 * n_active / n_subchannels)
        shared[cell, 1] = np.log10(usable + 1e-12)
        shared[cell, 2] = even_price[cell, 0]
        even_hz = subchannel_hz * n_subchannels / n_active
        for user in range(n_users):
            gain = clarity[cell, user]
            total, peak_bits = np.float32(0.0), np.int32(0)
            for n in range(n_subchannels):
                quality = np.float32(gain[n] * power[n])
                total += quality
                peak_bits = max(peak_bits, quality.view(np.int32))  # An integer maximum vectorises.
            slow = mean_snr[cell, user] / n_subchannels
            mean, peak = slow * total / n_subchannels, slow * np.int32(peak_bits).view(np.float32)
            even_bps = even_hz * np.log2(1.0 + 0.5 * (mean + peak))
            features = users[cell, user]
            features[0] = _decades(slow) / 2.0 - 0.25
            features[1] = _decades(mean) / 2.0 - 0.25
            features[2] = _decades(peak) / 2.0 - 0.5
            features[3] = _decades(even_bps / _RATE_UNIT_BPS)


@simd_kernel
def _decades(ratio: float) -> float:
    return log32(np.float32(min(ratio, 1e30) + 1e-6)) / np.log(10.0)
