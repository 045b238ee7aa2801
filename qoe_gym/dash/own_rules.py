"""Users' functions as `client=` and `scheduler=`: what they are told, and what they may answer."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qoe_gym.dash.engine import OWN, Rules, Sessions
from qoe_gym.dash.session import RECENT_CHUNKS
from qoe_gym.kernels.arrays import Floats, checked_floats, checked_ints
from qoe_gym.simulation.simulator import Outcome


def ask_own_rules(
    functions: Mapping[str, Any], rules: Rules, sessions: Sessions, mean_snr: Floats, cell: int
) -> None:
    """Set the rungs and the weights that the cell's next slot needs."""
    viewers, players, slot = sessions.viewers[cell], sessions.players, sessions.clocks["slot"][cell]
    is_due = (viewers["requested"] == viewers["downloaded"]) & (viewers["request_slot"] <= slot)
    if rules.client == OWN:
        for user in np.flatnonzero(is_due[rules.n_agent_clients :]) + rules.n_agent_clients:
            rung = functions["client"](cell, _viewer(sessions, cell, int(user), slot))
            top = players["n_rungs"][user] - 1
            viewers["next_rung"][user] = checked_ints("the result of client=", rung, (), 0, top)
    if rules.scheduler == OWN and (is_due | (viewers["ready_slot"] <= slot)).any():
        given = functions["scheduler"](cell, _audience(viewers, players, mean_snr, slot))
        weight = checked_floats("the result of scheduler=", given, viewers.shape)
        viewers["weight"] = weight / (weight.max() or 1.0)


def _viewer(sessions: Sessions, cell: int, user: int, slot: int) -> Outcome:
    viewer, player = sessions.viewers[cell, user], sessions.players[user]
    chunk, ladder = int(viewer["requested"]), player["bitrate_bps"][: player["n_rungs"]].copy()
    size_factor = sessions.size_factor[min(chunk, len(sessions.size_factor) - 1), : len(ladder)]
    recent = np.arange(max(chunk - RECENT_CHUNKS, 0), chunk) % RECENT_CHUNKS
    return Outcome(
        user=user,
        time_s=slot * player["slot_s"],
        chunk=chunk,
        n_chunks=int(player["n_chunks"]),
        segment_s=player["segment_s"],
        bitrates_bps=ladder,
        chunk_bits=ladder * player["segment_s"] * size_factor,
        last_rung=int(viewer["rung"]),
        buffer_s=max(viewer["dry_slot"] - slot, 0.0) * player["slot_s"],
        throughputs_bps=viewer["recent_bps"][recent],
        screen=viewer["screen"],
    )


def _audience(viewers: np.ndarray, players: np.ndarray, mean_snr: Floats, slot: int) -> Outcome:
    slot_s, downloaded = players["slot_s"][0], viewers["downloaded"]
    return Outcome(
        time_s=slot * slot_s,
        active=(viewers["arrival_slot"] <= slot) & (downloaded < players["n_chunks"]),
        playing=downloaded > 0,
        buffer_s=np.maximum(viewers["dry_slot"] - slot, 0.0) * slot_s,
        average_rate_bps=viewers["average_bps"].copy(),
        remaining_bits=viewers["remaining_bits"] * (viewers["requested"] > downloaded),
        mean_snr=mean_snr.copy(),
        screen=viewers["screen"].copy(),
    )
