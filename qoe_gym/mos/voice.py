"""The MOS of a call, by the E-model of ITU-T G.107."""

import math

from qoe_gym.kernels.jit import kernel

# Each codec's impairment Ie and its robustness to loss Bpl. AMR's are our choice.
CODECS = {"amr": (5.0, 10.0), "g711": (0.0, 25.1)}


@kernel
def rating_bend(rating: float) -> float:
    """The cubic term by which G.107 and G.1072 turn a rating R, from 0 to 100, into MOS."""
    return 7e-6 * rating * (rating - 60.0) * (100.0 - rating)


@kernel
def voice_mos(delay_s: float, lost_share: float, impairment: float, robustness: float) -> float:
    """`delay_s` is from mouth to ear, and `lost_share` includes the late packets."""
    x = math.log(max(delay_s / 0.1, 1.0)) / math.log(2.0)
    by_delay = 25.0 * ((1.0 + x**6.0) ** (1 / 6) - 3.0 * (1.0 + (x / 3.0) ** 6.0) ** (1 / 6) + 2.0)
    percent = 100.0 * lost_share
    by_loss = (95.0 - impairment) * percent / (percent + robustness)
    rating = max(93.2 - by_delay - impairment - by_loss, 0.0)
    return max(1.0 + 0.035 * rating + rating_bend(rating), 1.0)
