"""Allocators for the bandwidth system (Chenji, Haas and Xue)."""
