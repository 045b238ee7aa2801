"""Paired roll-outs, their statistics and their reports. `baselines.compare` is the way in."""

from qoe_gym.evaluation.parallel import WorkerError
from qoe_gym.evaluation.ray_cluster import local_cluster
from qoe_gym.evaluation.report import Report

__all__ = ["Report", "WorkerError", "local_cluster"]
