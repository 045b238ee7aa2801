"""TR 38.901's formulas against worked values, the `crrm` package, and an array's own sum."""

import numpy as np
import pytest

from qoe_gym.nr import propagation
from qoe_gym.nr.propagation import clutter_height_m, path_loss_db, sight_probability


@pytest.mark.parametrize(
    ("is_macro", "mast_m", "seen_db", "hidden_db", "probability"),
    [(True, 25.0, 89.57, 114.46, 0.1280), (False, 10.0, 91.61, 115.23, 0.0935)],
)
def test_worked_values_at_200_m(is_macro, mast_m, seen_db, hidden_db, probability):
    losses = [path_loss_db(is_macro, seen, 3.5, 200.0, mast_m, 1.5, 1.0) for seen in (True, False)]
    assert losses == pytest.approx([seen_db, hidden_db], abs=0.005)
    assert sight_probability(is_macro, 200.0, 1.5) == pytest.approx(probability, abs=5e-5)


@pytest.mark.parametrize("in_sight", [True, False])
@pytest.mark.parametrize("is_macro", [True, False])
def test_path_loss_is_that_of_crrm(is_macro, in_sight):
    pytest.importorskip("CRRM")
    from CRRM.UMa_pathloss_model_06 import UMa_pathloss
    from CRRM.UMi_pathloss_model_00 import UMi_pathloss

    mast_m = 25.0 if is_macro else 10.0
    ground_m = np.geomspace(10, 5000, 40)  # on both sides of the breakpoint
    # Above 13 m, urban macro draws the clutter's height.
    for height_m in (1.5, 4.5, 12.5 if is_macro else 22.5):
        users = np.column_stack([ground_m, 0 * ground_m, np.full_like(ground_m, height_m)])
        distances = ground_m[:, None], np.hypot(ground_m, mast_m - height_m)[:, None]
        for carrier_ghz in (0.7, 3.5, 6.0):
            model = (UMa_pathloss if is_macro else UMi_pathloss)(fc_GHz=carrier_ghz, LOS=in_sight)
            theirs = model.get_pathloss_dB(*distances, users, np.array([[0.0, 0.0, mast_m]]))
            ours = [
                path_loss_db(is_macro, in_sight, carrier_ghz, distance, mast_m, height_m, 1.0)
                for distance in ground_m
            ]
            assert ours == pytest.approx(theirs.ravel(), abs=1e-9)


def test_high_floors_see_further_and_draw_their_clutter():
    bonus = 0.95**1.5 * 1.25 * 8 * np.exp(-4 / 3)  # at 200 m and 22.5 m
    assert sight_probability(True, 200.0, 22.5) == pytest.approx(0.1280 * (1 + bonus), rel=1e-3)
    assert sight_probability(False, 200.0, 22.5) == sight_probability(False, 200.0, 1.5)
    assert sight_probability(True, 18.0, 22.5) == sight_probability(False, -3.0, 1.5) == 1.0
    draws = (np.arange(1000) + 0.5) / 1000
    heights, counts = np.unique(
        [clutter_height_m(True, 200.0, 22.5, draw) for draw in draws], return_counts=True
    )
    assert list(heights) == [1, 12, 15, 18, 21]
    assert counts / 1000 == pytest.approx(np.array([1] + 4 * [bonus / 4]) / (1 + bonus), abs=2e-3)
    assert clutter_height_m(False, 200.0, 22.5, 0.999) == 1.0


def test_walls_at_6_ghz():
    assert propagation.wall_losses_db(6.0) == pytest.approx((13.40, 30.69), abs=0.005)


@pytest.mark.parametrize(
    ("zenith_deg", "azimuth_deg", "gain_dbi"),
    [(90, 0, 8), (90, 32.5, 5), (122.5, 0, 5), (57.5, 327.5, 2), (90, -392.5, 5), (170, 180, -22)],
)
def test_an_element_has_a_beam_of_65_degrees(zenith_deg, azimuth_deg, gain_dbi):
    gain = propagation.element_gain_dbi(float(zenith_deg), float(azimuth_deg))
    assert gain == pytest.approx(gain_dbi)


@pytest.mark.parametrize("zenith_deg", [60.0, 90.0, 96.0, 102.0, 131.0])
def test_a_column_is_the_sum_of_its_elements(zenith_deg):
    step = np.pi * (np.cos(np.radians(zenith_deg)) - np.cos(np.radians(102)))
    gain = abs(np.exp(1j * step * np.arange(10)).sum()) ** 2 / 10
    assert propagation.column_gain_db(zenith_deg, 102.0) == pytest.approx(10 * np.log10(gain))
