import json
import shutil
import subprocess
import sys

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qoe_gym.traces import folders
from qoe_gym.traces.bank import (
    EMPTY_BANK,
    TraceBank,
    download_time_s,
    open_bank,
    snr_db_at,
    throughput_bps_at,
)


def steady(mbps, seconds=2):
    return "".join(f"{time} {mbps}\n" for time in range(seconds + 1))


def rates_mbps(bank):
    return set((bank.throughput_bps / 1e6).tolist())


@given(
    rows=st.lists(st.tuples(st.integers(1, 4), st.integers(0, 5)), min_size=1, max_size=6).filter(
        lambda rows: any(rate for _, rate in rows)
    ),
    start_s=st.integers(0, 100),
    bits=st.integers(1, 300),
)
def test_kernels_match_playing_second_by_second(rows, start_s, bits):
    spans, rates = np.array([(7, 99), *rows], dtype=float).T.copy()
    ends = np.append(7.0, np.cumsum(spans[1:]))
    first_row = np.array([0, 1, len(ends)])
    bank = TraceBank(first_row, ends, -rates, rates, ends[[0, -1]], np.ones(2, bool))
    by_second = np.roll([rate for span, rate in rows for _ in range(span)], -start_s)
    played = np.tile(by_second, 301)
    last = int(np.searchsorted(played.cumsum(), bits))
    expected_s = last + (bits - played[:last].sum()) / played[last]
    assert download_time_s(bank, 1, float(start_s), float(bits)) == pytest.approx(expected_s)
    assert throughput_bps_at(bank, 1, float(start_s)) == by_second[0]
    assert snr_db_at(bank, 1, start_s + 0.99) == -by_second[0]


def test_a_download_of_very_many_laps_is_not_played_out(write):
    bank = open_bank(write(steady(1)))
    assert download_time_s(bank, 0, 0.5, 1e20) == pytest.approx(1e14)
    assert download_time_s(bank, 0, 0.5, 0.0) == 0


def test_both_quantities_are_filled(write, tmp_path):
    write("0 0\n1 5\n2 0\n3 100\n", "a")
    write("time,user,snr\n0,x,0\n1,x,0\n0,y,30\n1,y,30\n", "sub/b")
    bank = open_bank((tmp_path,))
    assert bank.first_row.tolist() == [0, 3, 5, 7]
    assert bank.duration_s.tolist() == [3, 2, 2]
    assert bank.is_throughput.tolist() == [True, False, False]
    np.testing.assert_allclose(bank.snr_db, [0, -30, 40, 0, 0, 30, 30], atol=1e-9)
    np.testing.assert_allclose(bank.throughput_bps[[3, 5]], [5e6, 5e6 * np.log2(1001)])
    assert open_bank(tmp_path, options={"link_bandwidth_hz": 1e6}).throughput_bps[3] == 1e6
    assert numba.typeof(bank) == numba.typeof(EMPTY_BANK)


@pytest.mark.parametrize(("fraction", "n_test"), [(0.01, 1), (0.25, 2), (0.5, 4), (0.99, 7)])
def test_the_split_follows_the_content(write, tmp_path, fraction, n_test):
    for mbps in range(1, 9):
        write(steady(mbps), f"here/{mbps}")
        write(steady(mbps).replace("\n", "\r\n").encode("utf-16"), f"there/x{9 - mbps}/log")
    here, there, train = (
        rates_mbps(open_bank(tmp_path / name, split=split, test_fraction=fraction))
        for name, split in [("here", "test"), ("there", "test"), ("here", "train")]
    )
    assert here == there
    assert len(here) == n_test
    assert train == set(range(1, 9)) - here


def test_copies_in_any_format_stay_on_one_side(write, tmp_path):
    for mbps in range(1, 7):
        shutil.copy(write(steady(mbps), f"{mbps}"), tmp_path / f"{mbps}-copy")
        write(steady(mbps + 0.0004).replace(" ", ";"), f"{mbps}-finer")
        write(
            json.dumps([{"duration_ms": 1000, "bandwidth_kbps": 1000 * mbps}] * 2), f"{mbps}.json"
        )
    train, test = (open_bank(tmp_path, split=s, test_fraction=0.5) for s in ("train", "test"))
    assert len(train.duration_s) == len(test.duration_s) == 12
    assert not set(map(round, rates_mbps(train))) & set(map(round, rates_mbps(test)))


def test_a_split_needs_two_recordings(write, tmp_path):
    write(steady(1), "a")
    write(steady(1), "b")
    with pytest.raises(ValueError, match=r"2 copies of one recording.*trace_split=all"):
        open_bank(tmp_path, split="train")
    with pytest.raises(ValueError, match="trace_split must"):
        open_bank(tmp_path, split="validation")
    with pytest.raises(ValueError, match="trace_test_fraction"):
        open_bank(tmp_path, test_fraction=1)


def test_a_folder_skips_what_is_unusable_but_not_what_is_damaged(write, tmp_path):
    with pytest.raises(ValueError, match="no usable trace"):
        open_bank(tmp_path)
    unusable = [
        write("These are 3 drives.", "README"),
        write("0 3000\n500 3000\n", "in-ms"),
        write(steady(0), "dead"),
        write(bytes(range(256)), "photo"),
    ]
    write("0 1\n1 x\n2 1", ".hidden")
    with pytest.raises(ValueError, match=r"(?s)no usable trace.*time_unit"):
        open_bank(tmp_path)
    good = write(steady(1), "good")
    with pytest.warns(UserWarning, match=r"(?s)skipped 4 of 5.*README.*dead.*in-ms.*time_unit"):
        assert len(open_bank((tmp_path, good)).duration_s) == 1
    for path in unusable:
        with pytest.raises(ValueError, match=path.name):
            open_bank((good, path))
    write("0 1\n1 x\n2 1", "damaged")
    with pytest.raises(ValueError, match="damaged, line 2"):
        open_bank(tmp_path)


def test_a_file_is_read_again_only_when_it_changes(write, monkeypatch):
    reads = []
    open_file = folders.open_file
    monkeypatch.setattr(folders, "open_file", lambda *args: reads.append(1) or open_file(*args))
    path = write(steady(1))
    open_bank(path).throughput_bps[:] = 0
    assert (rates_mbps(open_bank(path)), len(reads)) == ({1}, 1)
    write(steady(10))
    assert (rates_mbps(open_bank(path)), len(reads)) == ({10}, 2)


def test_importing_the_bank_loads_no_pandas():
    code = "import sys, qoe_gym.traces.bank; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
