"""Paired roll-outs, their statistics and their reports."""
