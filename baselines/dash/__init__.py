"""Schedulers and clients for DASH over OFDMA."""
