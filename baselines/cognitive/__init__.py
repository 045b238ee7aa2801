"""Allocators for cognitive radio: Dai and Wang's, and ours."""
