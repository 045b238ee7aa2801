"""The names of the DASH baselines. Which of them apply depends on the side that the agent runs."""

from functools import partial

from qoe_gym.baselines.catalog import Baseline, Catalog
from qoe_gym.baselines.dash import bsop
from qoe_gym.baselines.dash.bound import episode_bounds
from qoe_gym.baselines.dash.policies import RulePolicy
from qoe_gym.dash.config import DASHConfig, StreamingConfig
from qoe_gym.dash.problem import SlotProblem
from qoe_gym.envs.registry import Entry

_SCHEDULERS = {
    "bsop": "weights that grow as the buffer empties",
    "pwf": "proportional-fair weights",
    "gradient": "weights by the marginal QoE of the average rate, tuned",
}
_CLIENTS = {
    "udra": "the best next chunk by eq. 19, with stalls weighed as in eq. 5",
    "udra-printed": "eq. 19 and its search as printed",
    "rm": "the highest bitrate within the recent throughput",
    "bba": "buffer-based adaptation, BBA-0",
    "bola": "BOLA-BASIC",
    "mpc": "RobustMPC over five chunks",
}
_FROM_PAPER = {None, "bsop", "pwf", "udra", "udra-printed", "rm"}
# The suite's names for a scheduler stand for it together with the client that suits it best.
_SUITE_NAMES = {"proportional-fair": ("pwf", "bola"), "gradient": ("gradient", "bba")}


def _baseline(scheduler: str | None, client: str | None) -> Baseline:
    parts = [_SCHEDULERS.get(scheduler or ""), _CLIENTS.get(client or "")]
    return Baseline(
        partial(RulePolicy, scheduler, client),
        "; ".join(part for part in parts if part),
        from_paper={scheduler, client} <= _FROM_PAPER,
        needs={"action_mode": "compact"},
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
)
