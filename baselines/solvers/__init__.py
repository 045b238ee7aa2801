"""Optimisers that several baselines share."""
