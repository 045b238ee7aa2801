"""A video player as the client rules see it: a record with at least `PLAYER_FIELDS`."""

from typing import Any

from qoe_gym.kernels.arrays import Floats
from qoe_gym.kernels.jit import kernel

Record = Any  # one element of a structured array

MAX_RUNGS = 24
PLAYER_FIELDS: list[Any] = [
    ("n_rungs", "i8"),
    ("bitrate_bps", "f8", MAX_RUNGS),
    ("quality", "f8", MAX_RUNGS),  # on a screen of factor 1
    ("quality_range", "f8"),
    ("buffer_s", "f8"),
    ("n_chunks", "i8"),
    ("segment_s", "f8"),
    ("variance_weight", "f8"),
    ("rebuffering_weight", "f8"),
]


@kernel
def quality_of(player: Record, screen: float, rung: int) -> float:
    top = player.quality[player.n_rungs - 1]
    return top - screen * (top - player.quality[rung])


@kernel
def chunk_bits(player: Record, size_factor: Floats, chunk: int, rung: int) -> float:
    factor = size_factor[min(chunk, len(size_factor) - 1), rung]
    return player.bitrate_bps[rung] * player.segment_s * factor
