"""Allocators for multi-service LTE (Sousa et al.)."""
