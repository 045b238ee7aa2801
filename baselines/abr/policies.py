"""The bitrate rules as policies. Each reads the observation and the video's manifest alone."""

import math
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qoe_gym.abr import features as f
from qoe_gym.abr.simulator import ABRSimulator
from qoe_gym.baselines.abr.mpc import first_rung_of_best_plan
from qoe_gym.baselines.policy import Policy
from qoe_gym.kernels.arrays import Floats, Floats32, Ints
from qoe_gym.kernels.jit import kernel
from qoe_gym.streaming import clients
from qoe_gym.streaming.player import Record

RULES = ("buffer-based", "rate-based", "rm-up", "bba", "bola", "udra", "udra-printed", "robust-mpc")
_BUFFER_BASED, _RATE_BASED, _RM_UP, _BBA, _BOLA, _UDRA, _UDRA_PRINTED, _MPC = range(len(RULES))
# The buffer is observed in float32: one that equals a threshold must not round to just below it.
_ROUNDING = 1e-7
MAX_PLANS = 10**8


class Tuning(NamedTuple):
    """Every rule's constants, at their published values."""

    reservoir_s: float = 5.0
    cushion_s: float = 10.0
    gamma_p: float = 5.0
    safety: float = 1.0
    horizon: int = 5


class RulePolicy(Policy):
    def __init__(
        self, rule: str, simulator: ABRSimulator, seed: int = 0, **constants: float
    ) -> None:
        super().__init__(simulator)
        self._rule, self._player = RULES.index(rule), simulator.player
        self._tuning = Tuning(**constants)  # type: ignore[arg-type]
        n_rungs, horizon = self._player.n_rungs, self._tuning.horizon
        while n_rungs**horizon > MAX_PLANS:
            horizon -= 1
        if horizon < self._tuning.horizon:
            message = f"with {n_rungs} bitrates, {rule} plans {horizon} chunks ahead"
            warnings.warn(f"{message}, not {self._tuning.horizon}", stacklevel=2)
            self._tuning = self._tuning._replace(horizon=horizon)

    def act(self, observations: Floats32) -> ArrayLike:
        return _act(np.ascontiguousarray(observations), self._rule, self._tuning, *self._player)


@kernel
def _act(
    observations: Floats32,
    rule: int,
    tuning: Tuning,
    players: np.ndarray,
    size_factor: Floats,
    qualities: Floats,
) -> Ints:
    rungs = np.empty(len(observations), np.int64)
    for row in range(len(rungs)):
        rungs[row] = _choose(observations[row], rule, tuning, players[0], size_factor, qualities)
    return rungs


@kernel
def _choose(
    seen: Floats32,
    rule: int,
    tuning: Tuning,
    player: Record,
    size_factor: Floats,
    qualities: Floats,
) -> int:
    """With nothing measured yet, or nothing left to fetch, every rule takes the lowest rung."""
    chunk, top = int(seen[f.PROGRESS] * player.n_chunks + 0.5), player.n_rungs - 1
    if top == 0 or not 0 < chunk < player.n_chunks:
        return 0
    buffer_s = seen[f.BUFFER_FILL] * player.buffer_s
    last_rung = int(seen[f.LAST_RUNG : f.LAST_RUNG + player.n_rungs].argmax())
    if rule == _BUFFER_BASED:
        filled = (buffer_s * (1 + _ROUNDING) - tuning.reservoir_s) / tuning.cushion_s
        return int(top * min(max(filled, 0.0), 1.0))
    if rule == _BBA:
        last_bps = player.bitrate_bps[last_rung]
        return clients.bba(player, buffer_s, last_bps, tuning.reservoir_s, tuning.cushion_s)
    if rule == _BOLA:
        return clients.bola(player, buffer_s, tuning.gamma_p)

    trusted_bps = tuning.safety * player.unit_bps
    recent_bps = trusted_bps * math.exp(np.float64(seen[f.THROUGHPUT_RECENT]))
    if rule == _RATE_BASED:
        return clients.highest_within(player, recent_bps)
    if rule == _RM_UP:
        return clients.lowest_reaching(player, recent_bps)
    mean = player.quality[player.n_rungs // 2] + seen[f.MEAN_QUALITY] * player.quality_range
    last_bps = trusted_bps * math.exp(np.float64(seen[f.THROUGHPUT]))
    if rule == _UDRA:
        return clients.udra(player, size_factor, 1.0, chunk, mean, buffer_s, last_bps)
    if rule == _UDRA_PRINTED:
        return clients.udra_printed(player, 1.0, mean, buffer_s, last_bps)
    cautious_bps = recent_bps / math.exp(np.float64(seen[f.THROUGHPUT_ERROR]))
    return first_rung_of_best_plan(
        player, size_factor, qualities, tuning.horizon, chunk, last_rung, mean, buffer_s,
        cautious_bps,
    )  # fmt: skip
