"""For `qoe-gym reproduce`: `<system>.py` has a paper's figures and claims, and `*_runs.py` the
experiments behind them.
"""
