"""Readers for users' own measurements and videos."""

from qoe_gym.traces.reading import load, load_video
from qoe_gym.traces.trace import Series, Trace
from qoe_gym.traces.video import Video

__all__ = ["Series", "Trace", "Video", "load", "load_video"]
