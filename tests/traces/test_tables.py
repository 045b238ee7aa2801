"""Channel logs: one table in many spellings, and what is wrong with others."""

import gzip
import re
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qoe_gym.options.text import TextFile
from qoe_gym.radio.link_adaptation import cqi_of_snr
from qoe_gym.traces import load
from qoe_gym.traces.options import TraceOptions
from qoe_gym.traces.reading import parse_trace
from qoe_gym.traces.table import cells

ROWS = ["0,Zoë,1.5", "1,Zoë,-2.25", "3,Zoë,7", "4,Zoë,8.125"]
TABLE = "\n".join(["time_s,user,snr_db", *ROWS]) + "\n"
SEMICOLONS = TABLE.replace(",", ";").replace(".", ",")
SPELLINGS = {
    "plain": TABLE,
    "bom": TABLE.encode("utf-8-sig"),
    "utf16": TABLE.encode("utf-16"),
    "utf16-unmarked": TABLE.encode("utf-16-be"),
    "utf32": TABLE.encode("utf-32"),
    "cp1252": TABLE.encode("cp1252"),
    "crlf": TABLE.replace("\n", "\r\n"),
    "cr": TABLE.replace("\n", "\r"),
    "semicolons": SEMICOLONS,
    "tabs": TABLE.replace(",", "\t"),
    "spaces": TABLE.replace(",", "   ").replace("_s", " (s)"),
    "spaces-decimal-commas": SEMICOLONS.replace(";", " "),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', TABLE),
    "capitals": TABLE.replace("time_s,user,snr_db", "Time [S], UE ID ,SINR (dB)"),
    "title": "Drive test, 3 May 2021\nRows:,4\n\n" + TABLE,
    "blank-rows": TABLE.replace("\n", "\n\n  \n,,\n"),
    "comments": "# " + TABLE.replace("\n3", "\n# paused, 2 s\n3"),
    "tight-comments": "#log 7\n#" + TABLE.replace("\n3", "\n#2,Zoë,50\n%paused\n// on\n3"),
    "gzip": gzip.compress(TABLE.encode("utf-16")),
    "units-row": TABLE.replace("time_s,user,snr_db", "time,user,snr\ns,,dB"),
    "comment-like-header": TABLE.replace("snr_db", "snr_db\n#time_ms,ue,snr_linear"),
    "units-twice": TABLE.replace("snr_db", "snr_db\ns,-,dB"),
    "trailing-tabs": TABLE.replace(",", "\t").replace("\n", "\t\n"),
    "header-twice": TABLE.replace("\n3", "\ntime_s,user,snr_db\n3"),
    "out-of-order": "\n".join(["time_s,user,snr_db", *reversed(ROWS)]),
    "minus-sign": TABLE.replace("-", "−"),
    "decomposed-accent": TABLE.replace("ë", "e\u0308", 1),
    "everything": ("Mesure été\n\n" + SEMICOLONS).replace("\n", ";\r\n").encode("cp1252"),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_same_series(write, name):
    trace = load(write(SPELLINGS[name]))
    (series,) = trace.series
    assert series.user == "Zoë"
    assert series.end_time_s.tolist() == [1, 3, 4, 5]
    assert series.values.tolist() == [1.5, -2.25, 7, 8.125]
    assert trace.mean_snr_db == pytest.approx((1.5 - 2 * 2.25 + 7 + 8.125) / 5)
    assert trace.mean_throughput_bps is None


@pytest.mark.parametrize("encoding", ["cp1251", "cp932"])
def test_other_code_pages_are_detected_or_named(write, encoding):
    user = {"cp1251": "Пользователь первый", "cp932": "さいしょのユーザー"}[encoding]
    path = write(TABLE.replace("Zoë", user).encode(encoding))
    assert load(path).duration_s == 5
    assert any("not UTF-8" in note for note in load(path).notes)
    assert load(path, encoding=encoding).series[0].user == user


def dated(spelling, start):
    stamps = [(start + timedelta(seconds=s)).strftime(spelling) for s in (0, 1, 3, 4)]
    return "timestamp;snr\n" + "".join(f"{stamp};{i}\n" for i, stamp in enumerate(stamps))


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y.%m.%d_%H.%M.%S", "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.%fZ", "%Y/%m/%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%S+02:00", "%d.%m.%Y %H:%M:%S", "%d/%m/%y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p",
        "%d.%m.%Y %H:%M:%S,%f", "%d %b %Y %H:%M:%S", "%B %d, %Y %H:%M:%S", "%a %b %d %H:%M:%S %Y",
        "%H:%M:%S", "%H:%M:%S.%f", "%d-%b-%Y %H:%M:%S", "%Y.%m.%d %H:%M:%S", "%Y%m%d%H%M%S",
        "%d.%m.%Y_%H.%M.%S", "%Y-%m-%d %H.%M.%S", "%Y/%m/%d %I:%M:%S %p", "%Y-%m-%d %H:%M:%S,%f",
        "%Y-%m-%d %H:%M:%S UTC", "%d/%m/%Y %H:%M:%S +0100",
    ],
)  # fmt: skip
def test_date_spellings_across_midnight(write, spelling):
    trace = load(write(dated(spelling, datetime(2021, 5, 31, 23, 59, 58))))
    assert trace.series[0].end_time_s.tolist() == [1, 3, 4, 5]
    assert trace.series[0].values.tolist() == [0, 1, 2, 3]


def test_day_or_month_first_is_asked_only_where_it_matters(write):
    spelling = "%d/%m/%Y %H:%M:%S"
    assert load(write(dated(spelling, datetime(2021, 2, 1, 12)))).duration_s == 5
    path = write(dated(spelling, datetime(2021, 2, 1, 23, 59, 58)))
    with pytest.raises(ValueError, match=r"day or the month first.*time_format"):
        load(path)
    assert load(path, time_format=spelling).duration_s == 5


def test_date_and_time_in_two_columns(write):
    text = "Date,Time,SNR\n2021-05-01,12:00:00,1\n2021-05-02,12:00:00,2\n"
    assert load(write(text)).duration_s == 2 * 86400


@pytest.mark.parametrize(
    ("text", "options", "mean_bps"),
    [
        ("time,throughput_kbps\n0,1\n1,3", {}, 2e3),
        ("timeMs,Rate (Mbit/s)\n0,1\n1000,3", {}, 2e6),
        ("TIME_S,THROUGHPUT_MBPS\n0,1\n1,3", {}, 2e6),
        ("time,throughput [MB/s]\n0,1\n1,3", {}, 16e6),
        ("timestamp,mbps\n1600000000000,1\n1600000001000,3", {}, 2e6),
        ('time,bitrate_bps\n0,"1,000.5"\n1,"2,999.5"', {}, 2e3),
        ("time;bitrate_bps\n0;1.000,5\n1;2\xa0999,5", {}, 2e3),
        ("time,snr,rate_bps\n0,5,1\n1,5,3", {"quantity": "throughput"}, 2),
        ("time,rate_bps\n0,9\n1,1\n2,3", {"stamps": "end"}, 2),
        ("time,rate_bps\n44000,1\n44000.0000115741,3", {"time_unit": "day"}, 2),
        ("a,b,c\n0,x,1\n1000,x,3", {"time_column": "A", "time_unit": "ms",
                                    "throughput_column": "c", "throughput_unit": "kbps"}, 2e3),
        ("7 0 1\n7 1 3", {"time_column": 2, "throughput_column": 3, "throughput_unit": "bps"}, 2),
    ],
)  # fmt: skip
def test_throughput_columns_and_units(write, text, options, mean_bps):
    trace = load(write(text), **options)
    assert (trace.duration_s, trace.mean_snr_db) == (2, None)
    assert trace.mean_throughput_bps == pytest.approx(mean_bps)


def test_an_option_that_contradicts_the_header_wins_with_a_warning(write):
    with pytest.warns(UserWarning, match="time_unit=ms overrides the s"):
        assert load(write(TABLE), time_unit="ms").duration_s == pytest.approx(0.005)


def test_cqi_becomes_an_snr_that_reports_the_same_cqi(write):
    text = "time,cqi\n" + "".join(f"{cqi},{cqi}\n" for cqi in range(16))
    assert cqi_of_snr(load(write(text)).series[0].values).tolist() == list(range(16))


def test_linear_snr(write):
    assert load(write("time,snr_linear\n0,10\n1,1000")).mean_snr_db == pytest.approx(20)


def test_each_user_has_a_series(write):
    trace = load(write("t,ue,snr\n0,b,10\n0,a,0\n1,b,10\n1,a,4\n2,b,10\n0,c,-"))
    assert [(s.user, s.values.tolist()) for s in trace.series] == [("a", [0, 4]), ("b", [10] * 3)]
    assert (trace.duration_s, trace.mean_snr_db) == (3, pytest.approx(34 / 5))
    assert "users with no values, skipped: 1" in trace.notes


def test_an_unknown_user_column_is_not_averaged_silently(write):
    with pytest.warns(UserWarning, match="user_column"):
        load(write("t,phone,snr\n0,b,10\n0,a,0\n1,b,10\n1,a,4"))


def test_short_holes_are_bridged_and_long_ones_cut(write):
    snr = ["-", 1, "-", "-", 2, *["-"] * 20, 3, "2147483647"]
    trace = load(write("time,snr\n" + "".join(f"{t},{v}\n" for t, v in enumerate(snr))))
    assert trace.series[0].end_time_s.tolist() == [3, 4, 5]
    assert "seconds with no value, cut out: 22" in trace.notes


def test_gaps_are_held_unless_max_gap_is_set(write):
    path = write("time_s,snr\n0,0\n1,0\n2,10\n102,0\n103,0")
    with pytest.warns(UserWarning, match="most of the time lies in long gaps"):
        assert load(path).mean_snr_db == pytest.approx(1000 / 104)
    assert load(path, max_gap_s=1).mean_snr_db == pytest.approx(2)


def test_gnettrack_without_snr_names_the_option_that_helps(write):
    header = "Timestamp,NetworkMode,SNR,CQI,DL_bitrate\n"
    path = write(header + "2021.05.01_10.00.00,HSPA+,-,-,100\n2021.05.01_10.00.01,HSPA+,-,-,300\n")
    with pytest.raises(ValueError, match=r"no SNR or CQI values.*quantity=throughput"):
        load(path)
    trace = load(path, quantity="throughput")
    assert (trace.format, trace.mean_throughput_bps) == ("G-NetTrack log", 200e3)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2,a,oops", "'oops' in column 'snr' is not a finite number"),
        ("2,a,inf", "'inf'"),
        ("2,a,1_0", "'1_0'"),
        ("2,a,900", "not an SNR from"),
        ("soon,a,1", "'soon' in column 'time'"),
        (",a,1", "not a time"),
        ("2,,1", "not a user"),
        ("2,a,1,5", "4 cells and the table 3"),
        ("2,1", "2 cells and the table 3"),
        ('2,"a,1', "never closed"),
        ("2,a,\0", "NUL"),
    ],
)
def test_a_bad_cell_is_reported_with_file_and_line(write, row, message):
    path = write(f"Title\r\n\r\ntime,user,snr\r\n0,a,1\r\n\r\n1,a,1\r\n{row}\r\n3,a,1\r\n", "x.csv")
    with pytest.raises(ValueError, match=rf"x\.csv, line 7: .*{re.escape(message)}"):
        load(path)


def test_lines_are_counted_through_quoted_line_breaks(write):
    with pytest.raises(ValueError, match="line 5: 'x'"):
        load(write('time,snr,remark\n0,1,"two\nlines"\n1,2,a\n2,x,b\n'))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("time,throughput\n0,1\n1,2", {}, "throughput_unit"),
        ("TIME,RATE (MB/S)\n0,1\n1,2", {}, "throughput_unit"),
        ("time,snr\n0,1\n1000,2", {}, "time_unit"),
        ("time,snr\n" + "".join(f"12{s // 60:02}{s % 60:02},1\n" for s in range(90)), {}, "%H%M%S"),
        ("time,snr (Np)\n0,1\n1,2", {}, "snr_unit"),
        ("time,snr\n44000,1\n44000.00069,2", {}, "time_unit"),
        ('time,rate_bps\n0,"1,200"\n1,900', {}, "set decimal"),
        ("time;rate_bps\n0.5;1,200\n1;900", {}, "set decimal"),
        ("time;rate_bps\n0,5;1.200\n1;900", {}, "set decimal"),
        ("time,rsrp\n0,-90\n1,-91", {}, "snr_column.*'rsrp'"),
        ("when,snr\n0,1\n1,2", {}, "time_column.*'when'"),
        ("time,snr,sinr\n0,1,1\n1,2,2", {}, "set snr_column to 'snr'"),
        ("1,2,3\n4,5,6", {}, "no names.*time_column"),
        ("time,cqi\n0,1\n1,16", {}, "line 3.*0 to 15"),
        ("time,snr\n0,1", {}, "two rows"),
        ("time,snr\n", {}, "no rows"),
        (" \n", {}, "empty"),
        ("Notes on 3 drives\nWe drove in\n2021\nand measured.", {}, "not a trace"),
        ("Each has time and SNR\nWe made 3 of them on foot\nand 2 by bus", {}, "not a trace"),
        (b"\x1f\x8b\x08", {}, "gzip"),
        (bytes(range(256)), {}, "binary"),
        (TABLE.encode() + b"5,Zo\xeb,1", {}, "line 6: byte 0xeb"),
        (TABLE, {"snr_column": "other"}, "no column 'other'"),
        (TABLE, {"time_units": "s"}, "did you mean 'time_unit'"),
        (TABLE, {"time_unit": "weeks"}, "time_unit must be one of"),
        (TABLE, {"snr_column": "a", "cqi_column": "b"}, "set quantity"),
        (TABLE, {"encoding": "klingon"}, "unknown encoding"),
        (TABLE, {"time_format": "%Q"}, "time_format"),
        ("time,snr" + ",x" * 1000 + "\n0,1\n1,2", {}, "limit|cells"),
        ("1" * 200_000, {}, "limit of 100,000 characters"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_doubts_and_mistakes_get_a_message(write, content, options, message):
    with pytest.raises(ValueError, match=message):
        load(write(content), **options)


def test_files_that_cannot_be_opened(tmp_path):
    with pytest.raises(ValueError, match="absent: cannot be read"):
        load(tmp_path / "absent")
    with pytest.raises(ValueError, match="is a folder"):
        load(tmp_path)


def test_size_limits(write, monkeypatch):
    path = write(TABLE * 100)
    monkeypatch.setattr(cells, "MAX_ROWS", 100)
    with pytest.raises(ValueError, match="rows; the limit is 100"):
        load(path)
    with path.open("r+b") as file:
        file.truncate(2**28 + 1)
    with pytest.raises(ValueError, match="limit is 256 MiB"):
        load(path)


@pytest.mark.filterwarnings("ignore:.*(share their time|overlap in time|long gaps)")
@given(
    rows=st.lists(st.tuples(st.integers(0, 40), st.integers(-200, 400)), min_size=2, max_size=30),
    separator=st.sampled_from(",;\t "),
)
def test_mean_matches_a_second_by_second_sum(rows, separator):
    rows = [(41, 0), *rows]  # Out of order at once, so that no clock seems to start again.
    text = "time_s,snr\n" + "".join(f"{time},{tenths / 10}\n" for time, tenths in rows)
    trace = parse_trace(TextFile("x", text.replace(",", separator), "utf-8"), TraceOptions())
    stamps = sorted({time for time, _ in rows})
    held = [max(s for s in stamps if s <= second) for second in range(stamps[0], 41)]
    total = sum(np.mean([v / 10 for t, v in rows if t == stamp]) for stamp in held)
    last_s = np.median(np.diff(stamps))
    last = np.mean([v / 10 for t, v in rows if t == 41])
    assert trace.mean_snr_db == pytest.approx((total + last * last_s) / (len(held) + last_s))
