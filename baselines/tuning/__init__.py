"""Tuning of baselines' constants on validation seeds."""
