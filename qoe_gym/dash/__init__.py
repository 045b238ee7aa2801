"""Xiao, Mao and Tugnait, "QoE-Driven Resource Allocation for DASH over OFDMA Networks"."""

from pkgutil import resolve_name
from typing import Any

from qoe_gym.dash.problem import SlotAllocation, SlotProblem

__all__ = ["SlotAllocation", "SlotProblem", "parallel_env"]

# Named as Gymnasium names an environment: a system does not depend on its adapters.
_PARALLEL_ENTRY_POINT = "qoe_gym.envs.multi_agent:DASHParallelEnv"


def parallel_env(env_id: str = "DASH-v0", render_mode: str | None = None, **options: Any) -> Any:
    """A `DASH` or `DASHMobile` id for PettingZoo: the base station and each viewer are agents."""
    return resolve_name(_PARALLEL_ENTRY_POINT)(env_id, render_mode, **options)
