"""Link adaptation, the antenna, eq. 17 and the generalised inverse."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qoe_gym.mos.browsing import browsing_mos
from qoe_gym.mos.inverse import required_rate_bps
from qoe_gym.radio.antenna import sector_gain_dbi
from qoe_gym.radio.link_adaptation import BLOCK_RATE_BPS, CQI_THRESHOLDS_DB, cqi_of_snr
from tests.lte.cases import EXAMPLE_KBPS


def test_every_rate_of_the_papers_example_is_a_cqi_rate():
    assert set(EXAMPLE_KBPS.ravel() * 1e3) <= set(BLOCK_RATE_BPS)


def test_a_cqi_starts_at_its_threshold():
    assert cqi_of_snr(CQI_THRESHOLDS_DB).tolist() == list(range(1, 16))
    assert cqi_of_snr(CQI_THRESHOLDS_DB - 1e-9).tolist() == list(range(15))


@pytest.mark.parametrize(
    ("azimuth_deg", "depression_deg", "gain_dbi"),
    [(0, 8, 18), (32.5, 8, 15), (-32.5, 11.1, 12), (180, 8, -12), (0, 60, 0), (180, 60, -30)],
)
def test_antenna_pattern(azimuth_deg, depression_deg, gain_dbi):
    assert sector_gain_dbi(float(azimuth_deg), float(depression_deg), 8.0) == pytest.approx(
        gain_dbi
    )


def test_mos_4_4_needs_885_kbps():
    assert required_rate_bps(browsing_mos, 4.4) == pytest.approx(885.27e3, abs=5)


@given(st.floats(1.0, 4.99))
def test_inverse_is_the_closed_form_and_the_lowest_such_rate(target):
    rate_bps = required_rate_bps(browsing_mos, target)
    assert rate_bps == pytest.approx(45.98e3 * np.sqrt(578 / (5 - target) - 1) - 541.1e3)
    assert browsing_mos(np.nextafter(rate_bps, 0)) < target <= browsing_mos(rate_bps)


def test_inverse_of_a_staircase():
    def stairs(rate_bps):
        return 1.0 + (rate_bps >= 100) + 2.0 * (rate_bps >= 250)

    rates = required_rate_bps(stairs, [1, 1.5, 2, 3, 4, 4.5])
    assert rates.tolist() == [0, 100, 100, 250, 250, np.inf]


def test_inverse_of_a_model_that_differs_by_user():
    rates = required_rate_bps(lambda rate_bps: np.log(rate_bps / [1e3, 1e5]), [2, 3])
    assert rates == pytest.approx([1e3 * np.exp(2), 1e5 * np.exp(3)])


@pytest.mark.parametrize("model", [lambda rate: rate * np.nan, lambda rate: 3.0])
def test_inverse_refuses_a_broken_model(model):
    with pytest.raises(ValueError, match="mos_model"):
        required_rate_bps(model, [2.0, 3.0])
