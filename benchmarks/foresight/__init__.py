"""How much of the gap to a bound is foresight: `python -m benchmarks.foresight`."""
