"""Bitrate rules for `ABR-v0`, an offline planner and a bound."""
