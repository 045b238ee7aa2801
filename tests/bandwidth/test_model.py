import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from qoe_gym.bandwidth import BandwidthAllocation
from qoe_gym.mos.iqx import PROFILES, iqx_mos, solve_log_mos
from qoe_gym.radio import qam
from tests.bandwidth import reference
from tests.bandwidth.reference import make_problem


@pytest.mark.parametrize(
    ("bits", "needed_db", "shannon_snr_db"),
    [(2, 12.5495, 4.7712), (4, 16.4608, 11.7609), (6, 20.8719, 17.9934), (8, 25.6412, 24.0654)],
)
def test_table_two(bits, needed_db, shannon_snr_db):
    def excess(eb_n0_db):
        return qam.uncoded_bit_error_rate(bits * 10 ** (eb_n0_db / 10), float(bits)) - 1e-9

    assert brentq(excess, 0, 40) == pytest.approx(needed_db, abs=1e-4)
    assert qam.shannon_bits(10 ** (shannon_snr_db / 10)) == pytest.approx(bits, abs=1e-4)


def test_error_free_limit():
    root = brentq(lambda ln_y: np.exp(-ln_y / 2) / 12 + np.exp(-2 * ln_y / 3) / 4 - 1e-9, 1, 99)
    assert root == pytest.approx(qam.ERROR_FREE_MARGIN, abs=0.03)
    assert qam.error_free_bits(1e4) == pytest.approx(10.0144, abs=1e-4)
    assert 1e-10 < qam.bit_error_rate(1e4, qam.error_free_bits(1e4)) < 1e-9


@given(st.floats(1, 200))
def test_error_free_bits_solve_equation_27(snr_db):
    snr = 10 ** (snr_db / 10)
    bits = qam.error_free_bits(snr)
    assert 0.9664 * bits * (2**bits - 1) == pytest.approx(snr, rel=1e-4)


@given(st.floats(1, 200), st.sampled_from([1.0, 4000.0]))
def test_packet_errors_rise_with_bits_per_symbol(snr_db, packet_bits):
    snr = 10 ** (snr_db / 10)
    bits = np.linspace(1, qam.shannon_bits(snr), 200)
    loss = np.array([qam.packet_error_rate(snr, k, packet_bits) for k in bits])
    assert (np.diff(loss) >= 0).all()  # The bound's proof rests on this.
    assert loss == pytest.approx(reference.packet_loss(snr, bits, packet_bits), abs=1e-9)
    assert qam.packet_error_rate(snr, bits[-1] + 1e-6, packet_bits) == 1


def test_profiles_by_hand():
    file, audio = (np.array(PROFILES[name]) for name in ("file", "audio"))
    # 60 Mbit at 100 Mbit/s, a quarter of it lost: a delay of 0.8 s.
    assert iqx_mos(file, 60e6, 1e8, 0.25) == pytest.approx(np.exp(-1.716075 - 0.086392 + 1.1))
    assert iqx_mos(audio, 60e6, 1e8, 0.25) == pytest.approx(
        np.exp(1.3629 - 0.3767 - 0.083688 + 0.035238)
    )
    assert iqx_mos(audio, 60e6, 0.0, 0.0) == iqx_mos(audio, 60e6, 1e8, 1.0) == 0


@given(st.floats(-3, 3), st.floats(1e3, 1e8), st.floats(1e-12, 1e-6), st.floats(-3, 3))
def test_inverse_of_the_model(constant, inverse, linear, log_mos):
    x = solve_log_mos(constant, inverse, linear, log_mos)
    assert constant - inverse / x + linear * x == pytest.approx(log_mos, abs=1e-9)


def test_evaluate_matches_the_formulas():
    widths, bits = np.array([20e6, 3e6, 9e6, 1e6]), np.array([10.9, 7.0, 9.5, 12.0])
    previous = np.array([5, 4, 3, 2.0])
    for clip in (True, False):
        fields = {"snr_db": (40, 30, 36, 45), "clip_mos": clip, "previous_mos": previous}
        problem = make_problem(**fields)
        mos = np.array([reference.user_mos(problem, i, widths[i], bits[i]) for i in range(4)])
        for objective, spread in ("mean", 0), ("fair", mos), ("degradation", mos - previous):
            problem = make_problem(**fields, objective=objective, spread_weight=0.7)
            score = problem.evaluate(BandwidthAllocation(widths, bits))
            assert score == pytest.approx(mos.mean() - 0.7 * np.std(spread))
        assert score.mos == pytest.approx(mos)
        assert score.rate_bps == pytest.approx(
            widths * bits * (1 - reference.packet_loss(problem.snr, bits))
        )
        assert score.metrics["sigma_over_mu"] == pytest.approx(np.std(mos - previous) / mos.mean())


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"snr": [1, 2, -3, 4]}, "snr must be non-negative"),
        ({"snr": [1, 2, np.nan, 4]}, "snr must be finite"),
        ({"snr": [1e30] * 4}, "snr must be at most"),
        ({"snr": []}, "from 1 to 256 users"),
        ({"snr": [1] * 257}, "from 1 to 256 users"),
        ({"coefficients": [reference.FILE]}, r"coefficients must have shape \[4, 4\]"),
        ({"coefficients": [(0, 1, -1, 0)] * 4}, "b1 <= 0"),
        ({"coefficients": [(1e9, 0, 0, 0)] * 4}, "coefficients must be at most"),
        ({"bandwidth_hz": 0}, "bandwidth_hz must be positive"),
        ({"request_bits": 1e300}, "request_bits must be from"),
        ({"packet_bits": "many"}, "packet_bits must hold real numbers"),
        ({"objective": "best"}, "objective must be one of"),
        ({"objective": "degradation"}, "needs previous_mos"),
        ({"previous_mos": [3, 3]}, "previous_mos must have shape"),
        ({"clip_mos": "no"}, "clip_mos must be True or False"),
    ],
)
def test_bad_problems(fields, cause):
    with pytest.raises(ValueError, match=cause):
        make_problem(**fields)


@pytest.mark.parametrize(
    ("widths", "bits", "cause"),
    [
        ([13e6] * 4, [10] * 4, "bandwidth_hz adds up to"),
        ([-1, 1, 1, 1], [10] * 4, "bandwidth_hz must be non-negative"),
        ([1e6] * 4, [10, 13.3, 10, 10], "user 1 .* Shannon limit"),
        ([1e6] * 4, [10, 10, 0.9, 10], "user 2 must be from 1"),
        ([1e6] * 3, [10] * 3, "shape"),
    ],
)
def test_infeasible_allocations(widths, bits, cause):
    with pytest.raises(ValueError, match=cause):
        make_problem().evaluate(BandwidthAllocation(widths, bits))
