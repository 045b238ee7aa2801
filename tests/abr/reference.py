"""The conventions in plain Python, and a way to play episodes by hand."""

import math

import gymnasium as gym
import numpy as np

from qoe_gym.traces import Trace

ENV_ID = "qoe_gym/ABR-v0"
LADDER = np.array([300e3, 750e3, 1200e3, 1850e3, 2850e3, 4300e3])


def session(
    rates_bps, row_s, sizes_bits, segment_s=4.0, trip_s=0.08, share=0.95, cap_s=60.0, step_s=0.5
):
    """(download, stall, sleep, buffer) of each chunk, from the cumulative bits of many laps."""
    laps = 2 + int(
        (sum(sizes_bits) / share / (sum(rates_bps) * row_s))
        + len(sizes_bits) * (segment_s + step_s) / (row_s * len(rates_bps))
        + len(sizes_bits)
    )
    carried = np.append(0.0, np.cumsum(np.tile(rates_bps, laps) * row_s * share))
    times_s = np.arange(len(carried)) * row_s
    trace_s, buffer_s, chunks = 0.0, 0.0, []
    for bits in sizes_bits:
        wanted = np.interp(trace_s, times_s, carried) + bits
        row = np.searchsorted(carried, wanted)
        landed_s = np.interp(wanted, carried[row - 1 : row + 1], times_s[row - 1 : row + 1])
        download_s = landed_s - trace_s + trip_s
        stall_s = max(download_s - buffer_s, 0.0)
        buffer_s = max(buffer_s - download_s, 0.0) + segment_s
        sleep_s = max(buffer_s - cap_s, 0.0)
        if step_s:
            sleep_s = math.ceil(sleep_s / step_s) * step_s
        trace_s, buffer_s = landed_s + sleep_s, buffer_s - sleep_s
        chunks.append((download_s, stall_s, sleep_s, buffer_s))
    return np.array(chunks)


def on_rates(rates_bps, row_s=1.0, **options):
    trace = Trace.from_arrays(throughput_bps=rates_bps, step_s=row_s)
    return gym.make(ENV_ID, traces=trace, trace_order="listed", **options)


def play(env, policy, seed=0):
    """Each step's info as columns, with the observations acted on. `policy` may be a plan."""
    observation, _ = env.reset(seed=seed)
    rows, over = [], False
    while not np.all(over):
        is_plan = not hasattr(policy, "predict")
        action = policy[len(rows)] if is_plan else policy.predict(observation)[0]
        seen = {"observation": observation, "action": action}
        observation, reward, over, truncated, info = env.step(action)
        assert not np.any(truncated)
        rows.append({**info, **seen, "reward": reward})
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
