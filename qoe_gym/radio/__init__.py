"""Geometry, path loss, fading and power allocation shared by the systems."""
