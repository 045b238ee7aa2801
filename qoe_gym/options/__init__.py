"""Validated options, and the files that hold them."""
