"""The MOS of cloud gaming, by ITU-T G.1072 for complex and sensitive games."""

import math

from qoe_gym.kernels.jit import kernel
from qoe_gym.mos.voice import rating_bend

FULL_HD_PIXELS = 1920 * 1080
# G.1072's logarithm would still give about 2.7 to a game of which no frame arrives. Beyond this
# share of lost frames we fade its MOS in a straight line, to 1 when all are lost.
FADES_FROM_SHARE = 0.1


@kernel
def gaming_mos(bitrate_bps: float, frame_rate: float, delay_s: float, lost_share: float) -> float:
    """At 1080p. `lost_share` of the frames are lost or late."""
    bits_per_pixel = bitrate_bps / (FULL_HD_PIXELS * frame_rate)
    complexity = 7.62306 * math.exp(-167.838 * bits_per_pixel) + 0.0760333
    coding = 47.7463 * math.exp(-12.07 * bits_per_pixel) + 9.05168 * complexity + 3.41919
    loss = math.log(1.0 + 100.0 * lost_share)
    jerkiness = 47.03 + frame_rate * (0.01747 * frame_rate - 1.823) + 10.7 * loss
    lost_input = 54.71 + frame_rate * (0.02589 * frame_rate - 2.485) + 9.306 * loss
    lag = 90.0 / (1.0 + math.exp(1.191 - 9.775 * delay_s)) - 18.73
    rating = (
        100.0
        - 0.788 * min(coding, 65.0)
        - 0.227 * min(max(jerkiness, 0.0), 61.29)
        - 0.625 * min(max(lost_input, 0.0), 68.98)
        - 0.848 * min(max(lag, 0.0), 68.98)
    )
    rating = max(rating, 0.0)
    mos = max(1.3 + 0.0334 * rating + rating_bend(rating), 1.3)
    return 1.0 + (mos - 1.0) * min((1.0 - lost_share) / (1.0 - FADES_FROM_SHARE), 1.0)
