"""Gymnasium environments for wireless scheduling by quality of experience."""

from qoe_gym._checkout import find_sibling_packages

__version__ = "0.1.0"

find_sibling_packages()
