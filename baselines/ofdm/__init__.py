"""Allocators for the OFDM system: Lin and Wang's, and ours."""
