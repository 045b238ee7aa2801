"""The papers' allocators, and ours, as policies and as solvers."""
