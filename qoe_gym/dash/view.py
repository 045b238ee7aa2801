"""A DASH cell so far: buffers, bitrates and stalls over time, rebuilt from the chunk log."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qoe_gym.dash.cells import StreamingCells
from qoe_gym.dash.session import buffer_s, measures
from qoe_gym.kernels.arrays import Floats
from qoe_gym.mos.streaming import session_qoe
from qoe_gym.simulation.drawing import user_colours, user_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DRAWN = 40


class _Playback(NamedTuple):
    """For each chunk that has landed: when it landed, when it plays, and its bitrate."""

    landed_s: Floats
    plays_s: Floats
    bitrate_bps: Floats


def _playback(simulator: StreamingCells, cell: int, user: int) -> _Playback:
    player = simulator.players.records[user]
    log = simulator.chunks[cell, user, : simulator.viewers["downloaded"][cell, user]]
    landed_s = log["finish_slot"] * player["slot_s"]
    position_s = np.arange(len(log)) * player["segment_s"]
    plays_s = position_s + np.maximum.accumulate(landed_s - position_s)
    return _Playback(landed_s, plays_s, player["bitrate_bps"][log["rung"]])


def _columns(simulator: StreamingCells, cell: int) -> dict[str, list[float]]:
    clock, rows = simulator.clocks[cell], []
    for user in range(simulator.rules.n_scored):
        viewer, player = simulator.viewers[cell, user], simulator.players.records[user]
        _, *terms = measures(viewer, player, clock["slot"], clock["is_over"])
        prices = (player[f"{term}_weight"] for term in ("variance", "rebuffering", "startup"))
        rows.append(
            {
                "chunks": viewer["downloaded"],
                "kbit/s": round(
                    player["bitrate_bps"][viewer["rung"]] / 1e3 * bool(viewer["requested"])
                ),
                "buffer (s)": buffer_s(viewer, player, clock["slot"]),
                "stalls (s)": terms[2] * simulator.players.video_s,
                "start-up (s)": terms[3],
                "QoE": session_qoe(*terms, *prices),
            }
        )
    return {name: [row[name] for row in rows] for name in rows[0]}


def _headline(simulator: StreamingCells, cell: int, qoe: list[float]) -> str:
    now_s = simulator.clocks["slot"][cell] * simulator.config.slot_s
    return f"{now_s:.2f} s, mean QoE so far {np.mean(qoe):.2f}"


def describe(simulator: StreamingCells, cell: int) -> str:
    columns = _columns(simulator, cell)
    return f"{_headline(simulator, cell, columns['QoE'])}\n{user_table(columns)}"


def draw(figure: "Figure", simulator: StreamingCells, cell: int) -> None:
    """The top panel has a line for each viewer; the lower one a row, coloured by its bitrate."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LogNorm
    from matplotlib.patches import Patch
    from matplotlib.ticker import MaxNLocator

    players, slot_s = simulator.players.records, simulator.config.slot_s
    n_drawn, segment_s = min(simulator.rules.n_scored, _MOST_DRAWN), players["segment_s"][0]
    now_s = simulator.clocks["slot"][cell] * slot_s
    ladder = np.unique(players["bitrate_bps"][:n_drawn])
    ladder = ladder[ladder > 0] / 1e3
    shades = ScalarMappable(LogNorm(ladder[0] / 1.1, ladder[-1] * 1.1), "viridis")
    buffers, rows = figure.subplots(2, 1, sharex=True)
    for user, colour in enumerate(user_colours(np.arange(n_drawn))):
        landed_s, plays_s, bitrate_bps = _playback(simulator, cell, user)
        arrival_s = simulator.viewers["arrival_slot"][cell, user] * slot_s
        # Before each chunk plays, and after the last so far, the viewer may be waiting.
        dry_s = np.append(arrival_s, plays_s + segment_s)
        resumes_s = np.append(plays_s, now_s if len(plays_s) < players["n_chunks"][0] else 0.0)
        waits = np.column_stack([dry_s, resumes_s - dry_s])
        band = (user - 0.4, 0.8)
        shown = np.column_stack([plays_s, np.full(len(plays_s), segment_s)])
        rows.broken_barh(
            shown, band, facecolors=shades.to_rgba(bitrate_bps / 1e3), antialiased=False
        )
        rows.broken_barh(waits[:1][waits[:1, 1] > 0], band, color="grey", linewidth=0.5)
        rows.broken_barh(waits[1:][waits[1:, 1] > 1e-9], band, color="red", linewidth=0.8)

        times_s = np.sort(np.concatenate([landed_s - 1e-9, landed_s, dry_s[1:], [now_s]]))
        times_s = times_s[times_s <= now_s]
        level_s = dry_s[np.searchsorted(landed_s, times_s, side="right")] - times_s
        level_s[times_s < (landed_s[0] if len(landed_s) else np.inf)] = 0.0
        buffers.plot(times_s, np.maximum(level_s, 0.0), color=colour, linewidth=0.9)

    buffers.set(
        ylabel="buffer (s)", title=_headline(simulator, cell, _columns(simulator, cell)["QoE"])
    )
    buffers.set_ylim(0, max(buffers.get_ylim()[1], 5 * segment_s))
    rows.axvline(now_s, color="black", linewidth=1)
    rows.set(xlabel="time (s)", ylabel="viewer", ylim=(n_drawn - 0.5, -0.5))
    rows.set_xlim(0, max(now_s, simulator.players.video_s + simulator.config.arrival_spread_s))
    rows.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    legend = [Patch(color="grey", label="start-up"), Patch(color="red", label="stall")]
    rows.legend(handles=legend, loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    bar = figure.colorbar(shades, ax=rows, label="bitrate (kbit/s)")
    ticks = ladder[:: -(-len(ladder) // 6)]
    bar.set_ticks(ticks.tolist(), labels=[f"{tick:.0f}" for tick in ticks])
    bar.minorticks_off()
