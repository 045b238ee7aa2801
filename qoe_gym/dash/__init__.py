"""Xiao, Mao and Tugnait, "QoE-Driven Resource Allocation for DASH over OFDMA Networks"."""

from typing import Any

from qoe_gym.dash.problem import SlotAllocation, SlotProblem

__all__ = ["SlotAllocation", "SlotProblem", "parallel_env"]


def parallel_env(env_id: str = "DASH-v0", render_mode: str | None = None, **options: Any) -> Any:
    """A `DASH` or `DASHMobile` id for PettingZoo: the base station and each viewer are agents."""
    from qoe_gym.envs.multi_agent import DASHParallelEnv

    return DASHParallelEnv(env_id, render_mode, **options)
