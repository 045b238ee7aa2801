"""The names of the baselines of `ABR-v0`."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from qoe_gym.abr.config import ABRConfig
from qoe_gym.abr.problem import SessionProblem
from qoe_gym.abr.simulator import ABRSimulator
from qoe_gym.baselines.abr import planner
from qoe_gym.baselines.abr.blind import Playlists
from qoe_gym.baselines.abr.bound import upper_bound
from qoe_gym.baselines.abr.policies import RulePolicy, Tuning
from qoe_gym.baselines.catalog import Baseline, Catalog
from qoe_gym.baselines.constants import Constant
from qoe_gym.envs.registry import Entry
from qoe_gym.kernels.arrays import Floats

# The bound takes time in proportion to the chunks, and loosens with them.
MAX_BOUNDED_CHUNKS = 500

_PUBLISHED = Tuning()
_MAP = {
    "reservoir_s": Constant(
        _PUBLISHED.reservoir_s, "the lowest bitrate up to this buffer", (0, 3600), (0, 25)
    ),
    "cushion_s": Constant(
        _PUBLISHED.cushion_s, "the highest after this much more", (0.01, 3600), (5, 80)
    ),
}
_BOLA = {
    "gamma_p": Constant(
        _PUBLISHED.gamma_p, "γp, the worth of not stalling", (0.01, 1e3), (0.5, 30), True
    )
}
_SAFETY = {
    "safety": Constant(_PUBLISHED.safety, "a factor on the measured rate", (0.01, 100), (0.3, 1.5))
}
_MPC = {"horizon": Constant(_PUBLISHED.horizon, "chunks in a plan", (1, 8), (2, 8)), **_SAFETY}

# Each name's rule, summary, constants, and whether Pensieve's paper or the DASH paper uses it.
_BASELINES = {
    "buffer-based": (
        "buffer-based",
        "Pensieve's: rung = ⌊5 (buffer − reservoir) / cushion⌋",
        _MAP,
        True,
    ),
    "rate-based": (
        "rate-based",
        "the highest bitrate within the harmonic mean of five throughputs",
        _SAFETY,
        True,
    ),
    "bba": (
        "bba",
        "BBA-0 (Huang et al.): a map from buffer to bitrate, with hysteresis",
        _MAP,
        False,
    ),
    "bola": ("bola", "BOLA-BASIC (Spiteri, Urgaonkar and Sitaraman)", _BOLA, True),
    "robust-mpc": (
        "robust-mpc",
        "RobustMPC (Yin et al.): the best plan on the chosen QoE, at the recent throughput "
        "over 1 + its largest recent error",
        _MPC,
        True,
    ),
    "udra": (
        "udra",
        "the DASH paper's client, with stalls weighed as in its eq. 5",
        _SAFETY,
        True,
    ),
    "udra-printed": ("udra-printed", "the DASH paper's client as printed", {}, True),
    "rm": ("rate-based", "the DASH paper's name for rate-based", _SAFETY, True),
    "rm-up": ("rm-up", "the lowest bitrate that reaches the recent throughput", _SAFETY, True),
}


def _baselines(entry: Entry, config: ABRConfig) -> dict[str, Baseline]:
    return {
        name: Baseline(partial(RulePolicy, rule), summary, from_paper, constants=constants)
        for name, (rule, summary, constants, from_paper) in _BASELINES.items()
    }


def problems(simulator: ABRSimulator, seeds: Sequence[int]) -> Iterator[SessionProblem]:
    """The episode of each seed, from a simulator of one cell."""
    for seed in seeds:
        simulator.reset(seeds=[seed])
        yield simulator.problem(0)


def _episode_bounds(entry: Entry, config: ABRConfig, seeds: Sequence[int]) -> Floats | None:
    simulator = ABRSimulator(config, 1)
    if simulator.player.n_chunks > MAX_BOUNDED_CHUNKS:
        return None
    bounds = np.array([upper_bound(problem) for problem in problems(simulator, seeds)])
    return bounds * (simulator.player.n_steps if config.score == "sum" else 1)


CATALOG = Catalog(
    problem_class=SessionProblem,
    solvers={"planner": planner.solve},
    upper_bound=upper_bound,
    baselines=_baselines,
    episode_bounds=_episode_bounds,
    blind=Playlists,
)
