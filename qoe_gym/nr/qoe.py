"""Each session's MOS so far, and a forecast of its final MOS, whose changes are the reward."""

import math

from qoe_gym.kernels.jit import kernel
from qoe_gym.mos.gaming import gaming_mos
from qoe_gym.mos.video import video_mos
from qoe_gym.mos.voice import CODECS, voice_mos
from qoe_gym.mos.waiting import waiting_mos
from qoe_gym.nr.queues import RING
from qoe_gym.nr.state import GAMING, VIDEO, VOICE, WEB, Record
from qoe_gym.nr.traffic import FRAME_RATE, MEDIAN_PAGE_BITS, VOICE_PACKETS_PER_S
from qoe_gym.nr.video import picture_played

# The delays outside the downlink's queue: mouth to ear, and from a key to its picture.
_VOICE_PATH_S, _GAMING_PATH_S = 0.1, 0.03
_IMPAIRMENT, _ROBUSTNESS = CODECS["amr"]

# What a forecast takes for granted. None of these touches the score.
USUAL_BAND_SHARE = 0.35
_LOSS_STEEPNESS, _USUAL_PICTURE = 2.5, 3.0
_STALL_RISK, _SAFE_BUFFER_S, _PICTURE_PER_BUFFER_S, _FADE_S = 0.5, 1.2, 0.6, 3.0


@kernel
def _real_time_mos(constants: Record, user: Record, n_to_come: float, band_share: float) -> float:
    n_packets = user.n_done + user.n_lost + n_to_come
    if user.n_done + n_to_come == 0:
        return 1.0
    delay_s = constants.slot_s * user.delay_sum / (user.n_done + n_to_come)
    if user.service == VOICE:
        lost = user.n_lost / n_packets
        return voice_mos(_VOICE_PATH_S + delay_s, lost, _IMPAIRMENT, _ROBUSTNESS)
    # A game that needs the usual share of the band loses half of its frames.
    odds = (constants.gaming_bps / (band_share * user.full_rate_bps)) ** _LOSS_STEEPNESS
    lost = (user.n_lost + odds / (1.0 + odds) * n_to_come) / n_packets
    return gaming_mos(constants.gaming_bps, FRAME_RATE, _GAMING_PATH_S + delay_s, lost)


@kernel
def _watched_mos(user: Record, picture_sum: float, length_s: float) -> float:
    if length_s <= 0.0:
        return 1.0
    gap_s = user.last_stall_s / max(user.n_stalls - 1, 1)
    return video_mos(
        picture_sum / length_s, length_s, float(user.n_stalls), user.stalled_s, user.fresh_s, gap_s
    )


@kernel
def _wait_mos(constants: Record, wait_s: float) -> float:
    return waiting_mos(wait_s, constants.mos_at_one_second, constants.mos_per_log_wait)


@kernel
def session_mos(constants: Record, user: Record, now: int) -> float:
    """At the session's end, a download that is under way counts as if it kept its pace."""
    if user.service in (VOICE, GAMING):
        return _real_time_mos(constants, user, 0.0, USUAL_BAND_SHARE)
    if user.service == VIDEO:
        return _watched_mos(user, picture_played(constants, user, 0.0), user.played_s)
    total, count = user.mos_sum + user.n_lost, user.n_done + user.n_lost
    if now >= user.end_slot or count == 0:
        for packet in range(user.head, user.tail):
            at = packet & RING
            done = 1.0 - user.packet_missing[at] / user.packet_bits[at]
            waited_s = (now - user.packet_slot[at]) * constants.slot_s
            total += _wait_mos(constants, waited_s / done) if done > 0.0 else 1.0
            count += 1
    return total / count


@kernel
def _video_forecast(constants: Record, user: Record, left_s: float) -> float:
    held_s = min(user.buffer_s, left_s)
    picture_sum = picture_played(constants, user, held_s)
    if user.head < user.tail:
        at = user.head & RING
        done = 1.0 - user.packet_missing[at] / user.packet_bits[at]
        part_s = min(done * constants.segment_s, left_s - held_s)
        picture_sum, held_s = picture_sum + part_s * constants.quality[user.rung], held_s + part_s
    open_s, length_s = left_s - held_s, user.played_s + left_s
    mos = _watched_mos(user, picture_sum + _USUAL_PICTURE * open_s, length_s)
    outlook = _PICTURE_PER_BUFFER_S * held_s / max(length_s, _FADE_S)
    outlook -= _STALL_RISK * math.exp(-held_s / _SAFE_BUFFER_S)
    return mos + outlook * min(open_s / _FADE_S, 1.0) * (mos - 1.0) / _USUAL_PICTURE


@kernel
def renew_forecasts(constants: Record, user: Record, now: int) -> None:
    """The reward's options leave the shown one alone, so that agents see the same under any."""
    user.forecast = user.shown_forecast = _forecast(constants, user, now, USUAL_BAND_SHARE, 0.0)
    band_share, price = constants.shaped_band_share, constants.shaped_backlog_price
    if band_share != USUAL_BAND_SHARE or price != 0.0:
        user.forecast = _forecast(constants, user, now, band_share, price)


@kernel
def _forecast(constants: Record, user: Record, now: int, band_share: float, price: float) -> float:
    """The final MOS, if the rest of the session goes as sessions usually do."""
    left_s = (user.end_slot - now) * constants.slot_s
    if user.service in (VOICE, GAMING):
        per_s = VOICE_PACKETS_PER_S if user.service == VOICE else FRAME_RATE
        return _real_time_mos(constants, user, left_s * per_s, band_share)
    if user.service == VIDEO:
        return _video_forecast(constants, user, left_s)
    rate_bps = band_share * user.full_rate_bps
    total, count, backlog_s = user.mos_sum + user.n_lost, user.n_done + user.n_lost, 0.0
    for packet in range(user.head, user.tail):
        backlog_s += user.packet_missing[packet & RING] / rate_bps
        waited_s = (now - user.packet_slot[packet & RING]) * constants.slot_s
        total, count = total + _wait_mos(constants, waited_s + backlog_s), count + 1
    usual_s = (MEDIAN_PAGE_BITS if user.service == WEB else constants.file_bits) / rate_bps
    per_s = constants.ticks_per_slot[user.service] / constants.slot_s
    open_s = (user.last_request_slot - now) * constants.slot_s
    if user.service == WEB:
        open_s, per_s = open_s - backlog_s, per_s / (1.0 + per_s * usual_s)
    n_to_come = per_s * max(open_s, 0.0)
    own = (total + n_to_come * _wait_mos(constants, usual_s)) / (count + n_to_come)
    # A backlog also delays the others, as far as the session has time to send it.
    busy_s = band_share * left_s * (1.0 - math.exp(-backlog_s / left_s))
    return own - price * busy_s
