"""Searches on validation seeds: the study, and baselines' constants as its problem."""
