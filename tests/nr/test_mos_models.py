"""Each service's MOS against worked values, and no reward for worse service."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qoe_gym.mos.gaming import gaming_mos
from qoe_gym.mos.video import BITRATES_BPS, PICTURE_MOS, remembered_s, video_mos
from qoe_gym.mos.voice import CODECS, voice_mos
from qoe_gym.mos.waiting import WAITING_MODELS, waiting_mos
from qoe_gym.mos.web import web_mos


@pytest.mark.parametrize(
    ("delay_s", "lost", "mos"), [(0.1, 0.0, 4.292), (0.15, 0.01, 4.018), (0.25, 0.03, 3.023)]
)
def test_voice_by_amr(delay_s, lost, mos):
    assert voice_mos(delay_s, lost, *CODECS["amr"]) == pytest.approx(mos, abs=5e-4)


def test_a_perfect_call_has_the_e_models_default_rating():
    assert voice_mos(0.0, 0.0, *CODECS["g711"]) == pytest.approx(4.41, abs=0.005)


@pytest.mark.parametrize(
    ("bitrate_bps", "delay_s", "mos"),
    [(2e6, 0.2, 1.70364), (30e6, 0.02, 4.4923), (8e6, 0.05, 3.7815)],
)
def test_gaming_without_loss(bitrate_bps, delay_s, mos):
    assert gaming_mos(bitrate_bps, 60.0, delay_s, 0.0) == pytest.approx(mos, abs=5e-5)


def test_gaming_is_g1072_up_to_a_tenth_lost():
    # At 8 Mbit/s and 50 ms, with 10% lost: Ic 26.081, It 26.199, If 21.129 and Id 11.088.
    assert gaming_mos(8e6, 60.0, 0.05, 0.1) == pytest.approx(2.8405, abs=5e-5)


def test_one_stall_in_the_middle_of_a_minute():
    fresh_s = remembered_s(4.0, 30.0)
    assert video_mos(5.0, 60.0, 1.0, 4.0, fresh_s, 0.0) == pytest.approx(4.454, abs=5e-4)


def test_two_stalls_count_their_gap():
    fresh_s = remembered_s(2.0, 50.0) + remembered_s(3.0, 10.0)
    weighted_s = 2 * (0.484129 + 0.515871 / 32) + 3 * (0.484129 + 0.515871 / 2)
    kept = math.exp(-2 / 9.35159 - weighted_s / (0.918908 * 60) - 40 / (11.05676 * 60))
    assert video_mos(4.0, 60.0, 2.0, 5.0, fresh_s, 40.0) == pytest.approx(1 + 3 * kept)


def test_a_video_without_stalls_scores_its_picture():
    assert BITRATES_BPS == (300e3, 750e3, 1200e3, 2850e3, 4300e3)
    scores = {
        screen: [video_mos(picture, 60.0, 0.0, 0.0, 0.0, 0.0) for picture in pictures]
        for screen, pictures in PICTURE_MOS.items()
    }
    assert scores["phone"] == pytest.approx([1.339, 2.449, 3.229, 4.053, 4.482])
    assert scores["pc"] == pytest.approx([1.105, 2.008, 2.838, 3.861, 4.384])


def test_waits():
    assert waiting_mos(4.0, *WAITING_MODELS["lin-wang"]) == pytest.approx(web_mos(1e6, 4e6))
    assert waiting_mos(math.e**2, *WAITING_MODELS["g1030-long"]) == pytest.approx(3.848)
    assert waiting_mos(math.e, *WAITING_MODELS["g1030-short"]) == pytest.approx(2.45)
    assert waiting_mos(0.0, *WAITING_MODELS["lin-wang"]) == 5.0


def test_no_service_scores_1():
    assert voice_mos(0.1, 1.0, *CODECS["amr"]) == pytest.approx(1.0, abs=1e-3)
    assert gaming_mos(30e6, 60.0, 0.02, 1.0) == 1.0
    assert video_mos(4.0, 0.0, 1.0, 10.0, 10.0, 0.0) == 1.0
    assert waiting_mos(math.inf, *WAITING_MODELS["lin-wang"]) == 1.0


ordered_pairs = st.lists(st.floats(0, 1), min_size=2, max_size=2).map(sorted)


@settings(max_examples=200, deadline=None, derandomize=True)
@given(ordered_pairs, ordered_pairs)
def test_more_delay_and_loss_never_score_higher(delays_s, losses):
    for model in (
        lambda delay_s, lost: voice_mos(delay_s, lost, *CODECS["amr"]),
        lambda delay_s, lost: gaming_mos(8e6, 60.0, delay_s, lost),
    ):
        better, worse = map(model, delays_s, losses)
        assert 1.0 <= worse <= better + 1e-9 <= 5.0
