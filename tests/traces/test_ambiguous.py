"""What a file leaves open is recognised or asked for, and recordings stay apart."""

import numpy as np
import pytest

from qoe_gym.traces import load

pytestmark = pytest.mark.filterwarnings("error")

NOISE = np.random.default_rng(0).random((200, 2))
WALK = 15 + np.cumsum(NOISE - 0.5, axis=0)


def rows(table, separator=" "):
    return "".join(separator.join(map(str, np.atleast_1d(row))) + "\n" for row in table)


def by_user(trace):
    return {s.user: (s.duration_s, s.integral / s.duration_s) for s in trace.series}


@pytest.mark.parametrize("options", [{}, {"quantity": "snr"}], ids=["plain", "snr"])
@pytest.mark.parametrize(
    "table",
    [
        (20 * NOISE[:5]).round(1),
        20 * NOISE,
        WALK,
        WALK.round(),
        20 * NOISE - 5,
        (9 * NOISE).round(),
    ],
    ids=["short", "noise", "walk", "whole", "negative", "zeros"],
)
def test_two_users_are_not_taken_for_time_and_value(write, table, options):
    path = write(rows(table, ","))
    with pytest.raises(ValueError, match=r"no time column.*step_s"):
        load(path, **options)
    trace = load(path, step_s=0.5, quantity="snr")
    assert trace.duration_s == len(table) / 2
    np.testing.assert_allclose([series.values for series in trace.series], table.T)


@pytest.mark.parametrize(
    "rates",
    [[900, 1200, 300, 800, 100], [5000] * 9, [500] * 9 + [8000] * 9, [2000, 2100, 2500, 3000],
     [0, 700, 0, 900, 400, 0], (100 * WALK[:, 0]).round(), WALK[:, 0]],
    ids=["unsorted", "constant", "two-levels", "rising", "outages", "walk", "decimals"],
)  # fmt: skip
def test_a_column_of_rates_is_not_taken_for_mahimahi(write, rates):
    path = write(rows(rates))
    with pytest.raises(ValueError, match=r"no time column.*step_s"):
        load(path)
    trace = load(path, step_s=2, throughput_unit="kbit/s")
    assert trace.duration_s == 2 * len(rates)
    assert trace.mean_throughput_bps == pytest.approx(1e3 * np.mean(rates))


@pytest.mark.parametrize(
    ("times_ms", "options", "mbps"),
    [([1], {}, 12), ([1] * 4, {}, 48), ([12], {}, 1), ([2, 4, 6], {}, 6), ([1, 1, 2, 2, 2], {}, 30),
     ([500, 1000], {"time_column": 1}, 0.024)],
)  # fmt: skip
def test_short_mahimahi_files_of_a_constant_rate(write, times_ms, options, mbps):
    assert load(write(rows(times_ms)), **options).mean_throughput_bps == pytest.approx(mbps * 1e6)


def test_named_tables_without_times(write):
    path = write("ue,snr\na,1\nb,10\na,3\nb,20\n")
    with pytest.raises(ValueError, match=r"no time column.*step_s"):
        load(path)
    assert by_user(load(path, step_s=1)) == {"a": (2, 2), "b": (2, 15)}
    wide = write(",bus,car\n0,1,10\n1,3,20\n")
    assert by_user(load(wide, step_s=1, quantity="snr")) == {"bus": (2, 2), "car": (2, 15)}
    assert load(write("rate_kbps\n5\n1\n"), step_s=1).mean_throughput_bps == 3000


def test_the_first_column_is_the_time_if_the_user_says_so(write):
    assert load(write("5 1\n1 9\n8 2\n2 1"), time_column=1).duration_s == 7


@pytest.mark.parametrize(
    ("header", "cells", "options", "mean_db"),
    [
        ("% time\tcellId\tIMSI\tRNTI\trsrp\tsinr\tcarrier", "1\t1\t1\t2e-15\t10\t0", {}, 10),
        ("% time\tcellId\tIMSI\tRNTI\tsinrLinear", "1\t1\t1\t1000", {}, 30),
        ("% time\tcellId\tIMSI\tRNTI\tsinr", "1\t1\t1\t100", {}, 20),
        ("time\tcellId\tIMSI\tRNTI\trsrp\tsinr", "1\t1\t1\t2e-15\t100", {}, 20),
        ("time\tcellId\tIMSI\tRNTI\trsrp\tsinr", "1\t1\t1\t-95\t12", {}, 12),
        ("% time\tcellId\tIMSI\tRNTI\trsrp\tsinr", "1\t1\t1\t2e-15\t12", {"snr_unit": "dB"}, 12),
        ("Time\tCellId\tRNTI\tBWPId\tSINR(dB)", "1\t1\t0\t12", {}, 12),
    ],
)  # fmt: skip
def test_ns3_writes_power_ratios_and_phones_do_not(write, header, cells, options, mean_db):
    trace = load(write(f"{header}\n0.1\t{cells}\n0.2\t{cells}\n"), **options)
    assert trace.mean_snr_db == pytest.approx(mean_db)


@pytest.mark.parametrize(
    "text", ["time,snr\n0,100\n1,10", "time,cellId,IMSI,RNTI,sinr\n0,1,1,1,10\n1,1,1,1,20"]
)
def test_an_snr_that_may_be_a_power_ratio_is_asked_about(write, text):
    with pytest.raises(ValueError, match="snr_unit"):
        load(write(text))


def test_ns3_bearers_add_up_and_silent_epochs_are_outages(write):
    text = "% start\tend\tCellId\tIMSI\tRNTI\tLCID\tTxBytes\tRxBytes\tmin\tmin\n" + rows(
        [(0, 1, 1, 7, 1, 3, 9, 100, 0, 0), (0, 1, 1, 7, 1, 4, 9, 50, 0, 0),
         (0, 1, 1, 8, 2, 3, 9, 10, 0, 0), (2, 3, 2, 7, 1, 3, 9, 300, 0, 0)], "\t"
    )  # fmt: skip
    first, second = load(write(text)).series
    assert (first.values.tolist(), second.values.tolist()) == ([1200, 0, 2400], [80])


def test_uplink_rows_are_not_averaged_into_the_downlink(write):
    text = "DL/UL time rnti SINR(dB)\nDL 0 1 20\nUL 0.5 1 0\nDL 1 1 20\n"
    assert by_user(load(write(text))) == {"1": (2, 20)}


@pytest.mark.parametrize(
    ("header", "first", "second", "later", "users"),
    [
        ("IMSI,RNTI", "1,70", "2,71", "1,72", ["1", "2"]),
        ("rnti,ue_id,imsi", "5,a,1", "5,b,2", "6,a,1", ["a", "b"]),
        ("cellId,RNTI", "1,5", "2,5", "1,5", ["1/5", "2/5"]),
        ("IMSI,RNTI", "0,5", "0,6", "0,5", ["5", "6"]),
        ("session_id", "a", "b", "a", ["a", "b"]),
        ("user,Run", "x,1", "x,2", "x,1", ["x/1", "x/2"]),
    ],
)
def test_users_and_sessions_are_told_apart(write, header, first, second, later, users):
    body = f"0,{first},10\n0,{second},20\n1,{later},10\n1,{second},20\n"
    trace = load(write(f"time,{header},snr\n{body}"))
    assert by_user(trace) == dict(zip(users, [(2, 10), (2, 20)], strict=True))


def test_user_columns_that_disagree_are_asked_about(write):
    with pytest.raises(ValueError, match="set user_column"):
        load(write("time,user,device,snr\n0,a,x,1\n1,a,y,1\n"))


def test_names_that_start_with_a_hash_are_no_comments(write):
    trace = load(write("user,time,snr\n#1,0,5\nbob,0,9\n#paused\n#1,1,5\nbob,1,9\n"))
    assert by_user(trace) == {"#1": (2, 5), "bob": (2, 9)}


@pytest.mark.parametrize("gap_s", [600, 86400, 1e7])
@pytest.mark.parametrize("header", ["time_s rate_mbps\n", ""], ids=["table", "pensieve"])
def test_a_gap_between_recordings_is_cut_out(write, header, gap_s):
    path = write(
        header + rows([(t + day * gap_s, 1 + 2 * day) for day in (0, 1) for t in range(5)])
    )
    with pytest.warns(UserWarning, match="between recordings.*max_gap_s"):
        trace = load(path)
    assert (trace.duration_s, trace.mean_throughput_bps) == (10 if header else 8, 2e6)
    assert load(path, max_gap_s=1e9).duration_s > gap_s


def test_an_outage_in_one_long_row_is_kept(write):
    text = rows([(t, 2) for t in range(400)] + [(1394, 0.001), (1395, 2)])
    assert load(write(text)).duration_s == 1395


@pytest.mark.parametrize(
    ("text", "mean"),
    [
        ("time,snr\n0,5\n1,5\n2,5\ntime,snr\n0.1,9\n1.1,9\n2.1,9\n", [5, 9]),
        ("0 1\n1 1\n2 1\n0 3\n1 3\n2 3\n", [1e6, 3e6]),
        (rows([*range(2, 101, 2), *range(2, 101, 1)]), [6e6, 11.88e6]),
    ],
    ids=["table", "pensieve", "mahimahi"],
)
def test_a_clock_that_starts_again_starts_a_recording(write, text, mean):
    with pytest.warns(UserWarning, match="starts again"):
        trace = load(write(text))
    assert [mean for _, mean in by_user(trace).values()] == pytest.approx(mean)


def test_overlapping_runs_are_not_merged_silently(write):
    with pytest.warns(UserWarning, match="overlap in time.*session_column"):
        load(write("time snr\n" + rows([(t, 1) for t in [*range(9), *np.arange(2.5, 9)]])))
