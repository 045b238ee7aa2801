"""The MOS of a video session, after ITU-T P.1203: its stall term, without its random forest."""

import math

from qoe_gym.kernels.jit import kernel

# 240p, 360p, 480p, 720p and 1080p, and how mode 0 rates their pictures on each screen.
BITRATES_BPS = (300e3, 750e3, 1200e3, 2850e3, 4300e3)
PICTURE_MOS = {
    "phone": (1.339, 2.449, 3.229, 4.053, 4.482),
    "pc": (1.105, 2.008, 2.838, 3.861, 4.384),
}
_LASTING_SHARE, _HALF_LIFE_S = 0.484129, 10.0


@kernel
def remembered_s(stall_s: float, since_s: float) -> float:
    """What is fresh of a stall after `since_s` more seconds of video."""
    return stall_s * 2.0 ** (-since_s / _HALF_LIFE_S)


@kernel
def video_mos(
    picture_mos: float,
    length_s: float,
    n_stalls: float,
    stalled_s: float,
    fresh_s: float,
    mean_gap_s: float,
) -> float:
    """`length_s` is the video played, without its stalls, which include the start-up.

    `fresh_s` sums `remembered_s` of each stall at the video's end.
    """
    if length_s <= 0.0:
        return 1.0
    weighted_s = _LASTING_SHARE * stalled_s + (1.0 - _LASTING_SHARE) * fresh_s
    annoyance = n_stalls / 9.35159 + (weighted_s / 0.918908 + mean_gap_s / 11.05676) / length_s
    return 1.0 + (picture_mos - 1.0) * math.exp(-annoyance)
