"""Mao, Netravali and Alizadeh, "Neural Adaptive Video Streaming with Pensieve": its test."""

from qoe_gym.abr.problem import SessionProblem

__all__ = ["SessionProblem"]
