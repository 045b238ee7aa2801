"""Scheduling rules, coordination between cells and slicing for the NR ids."""
