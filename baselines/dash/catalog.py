"""The names of the DASH baselines. Which of them apply depends on the side that the agent runs."""

from functools import partial

from qoe_gym.baselines.catalog import Baseline, Catalog
from qoe_gym.baselines.constants import Constant
from qoe_gym.baselines.dash import bsop
from qoe_gym.baselines.dash.bound import episode_bounds
from qoe_gym.baselines.dash.playlists import Playlists
from qoe_gym.baselines.dash.policies import RulePolicy
from qoe_gym.dash.clients import ClientTuning
from qoe_gym.dash.config import DASHConfig, StreamingConfig
from qoe_gym.dash.problem import SlotProblem
from qoe_gym.dash.schedulers import TUNED
from qoe_gym.envs.registry import Entry

_SCHEDULERS = {
    "bsop": "the weights of eq. 12: ln(buffer size / (buffer + 0.01 s)), or zero if that is "
    "negative",
    "pwf": "proportional fair: weights of 1 / average rate",
    "gradient": "weights of α / average rate², raised as the buffer empties and during start-up",
}
_CLIENTS = {
    "udra": "eq. 19 over the whole ladder, with its stall term multiplied by the number of chunks",
    "udra-printed": "eq. 19 as printed, with the three-region search and rounding up",
    "rm": "the highest bitrate within the harmonic mean of five throughputs",
    "rm-up": "the lowest bitrate that reaches the harmonic mean of five throughputs",
    "bba": "BBA-0 (Huang et al.): a map from buffer to bitrate",
    "bola": "BOLA-BASIC (Spiteri et al.)",
    "mpc": "RobustMPC (Yin et al.): the best of all five-chunk plans under eq. 5",
}
_USUAL = ClientTuning()
_SAFETY = {
    "safety": Constant(_USUAL.safety, "factor on the measured throughput", (0.01, 100), (0.4, 1.3))
}
_CONSTANTS: dict[str | None, dict[str, Constant]] = {
    "bsop": {
        "floor_s": Constant(
            TUNED.floor_s, "the small constant of eq. 12", (1e-9, 1e3), (1e-3, 1), True
        )
    },
    "gradient": {
        "fairness": Constant(TUNED.fairness, "power of 1 / average rate", (0, 8), (1, 3)),
        "relief": Constant(TUNED.relief, "fall in ln weight as the buffer fills", (0, 20), (0, 3)),
        "urgency": Constant(TUNED.urgency, "rise in ln weight at an empty buffer", (0, 20), (0, 4)),
        "urgent_s": Constant(
            TUNED.urgent_s, "buffer that cuts that rise to 1/e", (1e-3, 1e4), (1, 8)
        ),
        "startup": Constant(TUNED.startup, "rise in ln weight before playback", (0, 20), (0, 6)),
    },
    **dict.fromkeys(("udra", "udra-printed", "rm", "rm-up"), _SAFETY),
    "bba": {
        "reservoir_s": Constant(
            _USUAL.reservoir_s,
            "buffer up to which the bitrate is lowest",
            (0, 1e4),
            (0.5, 15),
            True,
        ),
        "cushion_s": Constant(
            _USUAL.cushion_s, "further buffer at which it is highest", (1e-3, 1e4), (3, 40), True
        ),
    },
    "bola": {
        "gamma_p": Constant(
            _USUAL.gamma_p, "weight of avoiding stalls", (1e-3, 1e4), (0.5, 30), True
        )
    },
    "mpc": {**_SAFETY, "horizon": Constant(_USUAL.horizon, "chunks in a plan", (1, 8), (3, 7))},
}
_FROM_PAPER = {None, "bsop", "pwf", "udra", "udra-printed", "rm", "rm-up"}
# The suite's names for a scheduler stand for it together with the client that suits it best.
_SUITE_NAMES = {"proportional-fair": ("pwf", "bola"), "gradient": ("gradient", "bba")}


def _baseline(scheduler: str | None, client: str | None) -> Baseline:
    parts = [_SCHEDULERS.get(scheduler or ""), _CLIENTS.get(client or "")]
    return Baseline(
        partial(RulePolicy, scheduler, client),
        "; ".join(part for part in parts if part),
        from_paper={scheduler, client} <= _FROM_PAPER,
        needs={"action_mode": "compact"},
        constants={**_CONSTANTS.get(scheduler, {}), **_CONSTANTS.get(client, {})},
    )


def _baselines(entry: Entry, config: StreamingConfig) -> dict[str, Baseline]:
    if not isinstance(config, DASHConfig) or config.control == "clients":
        return {client: _baseline(None, client) for client in _CLIENTS}
    if config.control == "base_station":
        alone = {scheduler: _baseline(scheduler, None) for scheduler in _SCHEDULERS}
        return {**alone, "proportional-fair": alone["pwf"]}
    pairs = {
        f"{scheduler}+{client}": (scheduler, client)
        for scheduler in ("bsop", "pwf")
        for client in _CLIENTS
    }
    return {name: _baseline(*pair) for name, pair in {**pairs, **_SUITE_NAMES}.items()}


CATALOG = Catalog(
    problem_class=SlotProblem,
    solvers={"bsop": bsop.solve},
    upper_bound=bsop.upper_bound,
    baselines=_baselines,
    episode_bounds=episode_bounds,
    blind=Playlists,
)
