"""A 5G NR downlink with mixed traffic, on the channel of 3GPP TR 38.901."""

from pkgutil import resolve_name
from typing import Any

from qoe_gym.nr.problem import NRProblem

__all__ = ["NRProblem", "parallel_env"]

# Named as Gymnasium names an environment: a system does not depend on its adapters.
_PARALLEL_ENTRY_POINT = "qoe_gym.envs.multi_cell:NRParallelEnv"


def parallel_env(
    env_id: str = "NRNetwork-v0", render_mode: str | None = None, **options: Any
) -> Any:
    """An `NRNetwork` id for PettingZoo: each cell is an agent."""
    return resolve_name(_PARALLEL_ENTRY_POINT)(env_id, render_mode, **options)
