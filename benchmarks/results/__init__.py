"""Train the zoo, measure it and write docs/results.md: `python -m benchmarks.results`."""
