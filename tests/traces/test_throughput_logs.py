import gzip
import json

import numpy as np
import pytest

from qoe_gym.traces import load

PENSIEVE = "10.0\t9.0\n10.5\t4.0\n12.0\t0.0\n14.0\t1.5\n"
SIX_COLUMNS = (
    "1300000000 5000 59.9 10.7 125000 1000\n"
    "1300000003 8000 NOFIX NOFIX 0 3000\n"
    "1300000004 9000 59.9 10.7 500000 1000\n"
    "1300000005 10000 59.9 10.7 250000 1000\n"
)
MAHIMAHI = "0\n500\n500\n1000\n2001\n3000\n3100\n"
SABRE = json.dumps(
    [
        {"duration_ms": ms, "bandwidth_kbps": kbps, "latency_ms": 20}
        for ms, kbps in [(1000, 1000), (3000, 0), (0, 5), (1000, 4000), (1000, 2000)]
    ],
    indent=1,
)
EXPECTED = {
    PENSIEVE: ([0.5, 2, 4], [4e6, 0, 1.5e6]),
    SIX_COLUMNS: ([1, 4, 5, 6], [1e6, 0, 4e6, 2e6]),
    MAHIMAHI: ([1, 2, 3.1], [4 * 12000, 0, 3 * 12000 / 1.1]),
    SABRE: ([1, 4, 5, 6], [1e6, 0, 4e6, 2e6]),
}
RESAVED = {
    "as-is": lambda text: text,
    "utf16-crlf": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "blank-rows": lambda text: "\n \n" + text.replace("\n", "\n\n \t\n"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "capitals": str.upper,
}
RETYPED = {
    "title": lambda text: "Bus trace\n" + text,
    "comments": lambda text: "#made on 3 May, by hand\n" + text.replace("\n", "\n#7 8\n", 1),
    "numbered-title": lambda text: "Run 5\n" + text,
    "long-title": lambda text: "Mesuré à Oslo en mai 2010\n\n".encode("cp1252") + text.encode(),
    "decimal-commas": lambda text: text.replace(".", ","),
    "semicolons": lambda text: text.translate(str.maketrans(" \t.", ";;,")),
    "commas": lambda text: text.translate(str.maketrans(" \t", ",,")),
    "aligned": lambda text: text.replace("\t", "\t\t", 2).replace(" ", "  "),
    "swapped-rows": lambda text: "\n".join([*text.split("\n")[2:], *text.split("\n")[:2]]),
}


def assert_read(path, text):
    (series,) = load(path).series
    np.testing.assert_allclose(series.end_time_s, EXPECTED[text][0])
    np.testing.assert_allclose(series.values, EXPECTED[text][1])


@pytest.mark.parametrize("change", RESAVED)
@pytest.mark.parametrize("text", EXPECTED, ids=["pensieve", "six", "mahimahi", "sabre"])
def test_formats_are_found_from_the_content(write, text, change):
    assert_read(write(RESAVED[change](text), "misleading.mpd"), text)


@pytest.mark.filterwarnings("ignore:.*far from sorted")
@pytest.mark.parametrize("change", RETYPED)
@pytest.mark.parametrize("text", list(EXPECTED)[:3], ids=["pensieve", "six", "mahimahi"])
def test_logs_that_went_through_a_spreadsheet(write, text, change):
    assert_read(write(RETYPED[change](text)), text)


def test_six_columns_with_names_added(write):
    assert_read(write("unix clock lat lon bytes ms\n" + SIX_COLUMNS), SIX_COLUMNS)


@pytest.mark.parametrize("text", ["0 1\n500 2\n1000 4", "0 1000\n0.5 2000\n1 4000"])
def test_two_columns_in_other_units_are_asked_about(write, text):
    with pytest.raises(ValueError, match=r"units are in doubt.*time_unit.*throughput_unit"):
        load(write(text))


def test_two_columns_with_units_given(write):
    path = write("0 1\n500 2\n1000 4")
    trace = load(path, time_unit="ms", throughput_unit="kbit/s")
    assert (trace.duration_s, trace.mean_throughput_bps) == (1, 3000)
    with pytest.raises(ValueError, match="throughput_unit"):
        load(path, time_unit="ms")
    assert load(path, time_unit="ms", quantity="snr").mean_snr_db == pytest.approx(7 / 3)


@pytest.mark.parametrize("text", [MAHIMAHI, SABRE, SIX_COLUMNS], ids=["mahimahi", "sabre", "six"])
def test_formats_with_fixed_units_say_that_they_ignore_others(write, text):
    trace = load(write(text), time_unit="h")
    assert trace.duration_s == EXPECTED[text][0][-1]
    assert trace.notes[-1].endswith("ignored: time_unit")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PENSIEVE.replace("4.0\n", "-4.0\n"), "line 2.*negative"),
        (PENSIEVE.replace("1.5", "nan"), "line 4: 'nan'"),
        (PENSIEVE.replace("10.0", "#REF!"), "line 1: '#REF!'"),
        (PENSIEVE + "15.0", "line 5: the row has 1 cells"),
        (SIX_COLUMNS.replace("500000", "5e5x"), "line 3: '5e5x' in column 5"),
        (SIX_COLUMNS.replace("NOFIX NOFIX", "NOFIX"), "line 2: the row has 5 cells"),
        ("1 2 3 4 5 60\n2 3 4 5 6 70", "unlike a Norway"),
        (MAHIMAHI.replace("2001", "20.01"), "line 5.*whole milliseconds"),
        ("NaN\n" + MAHIMAHI, "line 1"),
        ("0\n1000000000000000", "limit"),
        (SABRE.replace("4000", '"fast"'), "line 17: bandwidth_kbps.*'fast'"),
        (SABRE.replace("3000", "-1"), "line 7: duration_ms"),
        (SABRE.replace("latency_ms", "duration_ms"), "'duration_ms' twice"),
        (SABRE[:-20], "line 25: not valid JSON"),
        ('{"a": 1}', "JSON but no trace"),
        ("[" * 100_000, "limit is 32 levels"),
        ("<MPD/>", "load_video"),
    ],
    ids=lambda value: value[:20],
)
def test_damage_is_named(write, text, message):
    with pytest.raises(ValueError, match=message):
        load(write(text))
