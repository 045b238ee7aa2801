"""The session so far: throughput, bitrates, buffer and stalls over time."""

from typing import TYPE_CHECKING

import numpy as np

from qoe_gym.abr.simulator import ABRSimulator

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def describe(simulator: ABRSimulator, cell: int) -> str:
    viewer, player = simulator.viewers[cell], simulator.player
    log = simulator.log[: viewer["chunk"], cell]
    parts = [f"{len(log)} of {player.n_chunks} chunks"]
    if len(log):
        parts.append(f"{player.bitrates_bps[viewer['rung']] / 1e3:.0f} kbit/s")
    parts += [f"buffer {viewer['buffer_s']:.1f} s", f"stalls {log['stall_s'][1:].sum():.1f} s"]
    n_scored = len(log) - (player.n_chunks - player.n_steps)
    if n_scored > 0:
        parts.append(f"mean QoE {viewer['total_qoe'] / n_scored:.2f}")
    return ", ".join(parts)


def draw(figure: "Figure", simulator: ABRSimulator, cell: int) -> None:
    player = simulator.player
    log = simulator.log[: simulator.viewers["chunk"][cell], cell]
    rungs = log["rung"].astype(int)
    edges_s = np.append(0.0, np.cumsum(log["download_s"] + log["sleep_s"], dtype=float))
    landed_s = edges_s[:-1] + log["download_s"]
    throughput_bps = player.chunk_bits[np.arange(len(log)), rungs] / log["download_s"]

    rates, buffers = figure.subplots(2, 1, sharex=True)
    rates.stairs(throughput_bps / 1e6, edges_s, baseline=None, color="grey", label="throughput")
    bitrates_mbps = player.bitrates_bps[rungs] / 1e6
    rates.stairs(bitrates_mbps, edges_s, baseline=None, linewidth=2, label="bitrate")
    top_mbps = max(player.bitrates_bps[-1], throughput_bps.max(initial=0.0)) / 1e6
    rates.set(ylabel="Mbit/s", ylim=(0, 1.25 * top_mbps), title=describe(simulator, cell))
    rates.legend(loc="upper right", ncols=2, frameon=False)

    # Each chunk: the buffer runs dry or the chunk lands, the buffer jumps, the client sleeps.
    filled_s = log["buffer_s"] + log["sleep_s"]
    drained_s, dry_s = filled_s - player.segment_s, landed_s - log["stall_s"]
    times_s = np.column_stack([dry_s, landed_s, landed_s, edges_s[1:]])
    levels_s = np.column_stack([drained_s, drained_s, filled_s, log["buffer_s"]])
    buffers.plot(times_s.ravel(), levels_s.ravel())
    top_s = 1.25 * max(filled_s.max(initial=0.0), 5 * player.segment_s)
    waits = np.column_stack([dry_s, log["stall_s"]])
    for label, colour, spans in (("start-up", "grey", waits[:1]), ("stall", "red", waits[1:])):
        shown = spans[spans[:, 1] > 0].tolist()
        buffers.broken_barh(shown, (0, top_s / 1.25), color=colour, alpha=0.4, label=label)
    buffers.set(xlabel="time (s)", ylabel="buffer (s)", ylim=(0, top_s))
    buffers.set_xlim(0, max(edges_s[-1], player.n_chunks * player.segment_s))
    buffers.legend(loc="upper right", ncols=2, frameon=False)
