"""The public data sets, where they are at hand."""

import random
import warnings

import numpy as np
import pytest

from qoe_gym.traces import load, load_video
from qoe_gym.traces.bank import open_bank


def find(samples, pattern):
    (path,) = samples.glob(pattern)
    return path


@pytest.mark.parametrize("recording", ["2010-09-28_1407CEST", "report_bus_0001"])
def test_recordings_in_two_formats_agree(samples, recording):
    paths = [find(samples, f"{folder}/*{recording}*") for folder in ("six_column", "sabre_network")]
    log, sabre = (load(path).series[0] for path in paths)
    np.testing.assert_allclose(log.end_time_s, sabre.end_time_s)
    np.testing.assert_allclose(log.values, sabre.values, rtol=0, atol=1000)
    with pytest.raises(ValueError, match="copies of one recording"):
        open_bank(paths, split="test")


@pytest.mark.parametrize(("pattern", "mbps"), [("mahimahi/*", 1.91), ("six_column/bus*", 2.58)])
def test_published_means(samples, pattern, mbps):
    assert load(find(samples, pattern)).mean_throughput_bps / 1e6 == pytest.approx(mbps, abs=0.005)


@pytest.mark.filterwarnings("ignore:.*far from sorted")
@pytest.mark.parametrize(
    "pattern", ["gnettrack/train_A*", "six_column/metro*", "two_column/puffer*", "mahimahi/*"]
)
def test_a_shuffled_european_copy_is_the_same(samples, write, pattern):
    path = find(samples, pattern)
    lines = path.read_text().translate(str.maketrans(", \t", ";;;")).splitlines()
    n_header = int("gnettrack" in pattern)
    rows = [
        ";".join(c.replace(".", ",") if c.count(".") == 1 else c for c in line.split(";"))
        for line in lines[n_header:]
    ]
    random.Random(0).shuffle(rows)
    text = "\r\n".join(["Mesures à Cork", "", *lines[:n_header], *rows]).upper()
    original, copy = load(path).series[0], load(write(text.encode("cp1252"))).series[0]
    np.testing.assert_array_equal(copy.end_time_s, original.end_time_s)
    np.testing.assert_array_equal(copy.values, original.values)


@pytest.mark.parametrize(
    ("pattern", "options"),
    [
        ("gnettrack/train_B*", {"quantity": "throughput"}),
        ("two_column/oboe*", {"time_unit": "ms", "throughput_unit": "kbit/s"}),
    ],
)
def test_traces_that_need_an_option_name_it(samples, pattern, options):
    path = find(samples, pattern)
    with pytest.raises(ValueError, match=".*".join(options)):
        load(path)
    assert 0.5e6 < load(path, **options).mean_throughput_bps < 10e6


@pytest.mark.parametrize(
    ("folder", "n_traces"),
    [("gnettrack", 4), ("six_column", 5), ("two_column", 3), ("mahimahi", 1), ("sabre_network", 3),
     (".", 23)],
)  # fmt: skip
def test_every_folder_opens(samples, folder, n_traces):
    with warnings.catch_warnings(action="ignore"):
        bank = open_bank((samples / folder,))
    assert len(bank.duration_s) == n_traces
    assert all(np.isfinite(array).all() for array in bank)


@pytest.mark.parametrize(
    ("pattern", "options", "n_bitrates", "segment_s", "n_segments"),
    [
        ("mpd/a2d*", {}, 7, 4, 616),
        ("mpd/pensieve*", {}, 6, 359408 / 90000, 49),
        ("mpd/tears*", {}, 13, 4, 184),
        ("mpd/dashif*", {"duration_s": 60}, 1, 2, 30),
        ("mpd/motion*", {"segment_s": 5}, 5, 5, 23),
        ("sabre_movie/*", {}, 10, 3, 199),
    ],
)
def test_videos(samples, pattern, options, n_bitrates, segment_s, n_segments):
    path = find(samples, pattern)
    for option in options:
        with pytest.raises(ValueError, match=option):
            load_video(path)
    video = load_video(path, **options)
    assert len(video.bitrates_bps) == n_bitrates
    assert (video.segment_s, video.n_segments) == (segment_s, n_segments)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "options", "n_users", "duration_s", "mean"),
    [
        ("ns3_linear_sinr.txt", {}, 1, 0.004, 15),
        ("ns3_linear_sinr.txt", {"user_column": "IMSI"}, 1, 0.004, 15),
        ("imsi_and_rnti.csv", {}, 2, 3, 15),
        ("sessions.csv", {}, 2, 8, 5.5e6),
        (
            "sessions.csv",
            {"throughput_column": "delivery_rate", "throughput_unit": "byte/s"},
            2,
            8,
            5.5e6,
        ),
        ("iperf3.json", {}, 1, 3, 4e6),
    ],
)
def test_traces_with_quirks(samples, name, options, n_users, duration_s, mean):
    trace = load(samples / "misread" / name, **options)
    found = (len(trace.series), trace.duration_s, trace.mean)
    assert found == pytest.approx((n_users, duration_s, mean))


def test_traces_with_quirks_that_are_pointed_out(samples):
    folder = samples / "misread"
    with pytest.warns(UserWarning, match="max_gap_s"):
        trace = load(folder / "long_gap.csv")
    assert (trace.duration_s, trace.mean_snr_db) == (10, 10)
    for name in ("two_user_snr_matrix.csv", "one_column_kbps.txt", "chunk_sizes/video_size_0"):
        with pytest.raises(ValueError, match="no time column"):
            load(folder / name)


@pytest.mark.filterwarnings("error")
def test_videos_with_quirks(samples):
    folder = samples / "misread"
    chunks = load_video(folder / "chunk_sizes", bitrates_bps=[300e3, 750e3], segment_s=4)
    assert (chunks.n_segments, chunks.segment_bits.sum(axis=0).tolist()) == (5, [6e6, 15e6])
    sizes = load_video(folder / "segment_size.mpd").segment_bits / 1e3
    assert sizes.tolist() == [[200, 1000], [400, 2000], [600, 3000]]
    with pytest.warns(UserWarning, match="declares 100 s, but lists segments for 4 s"):
        load_video(folder / "short_timeline.mpd")
    for name in ("one_timeline_three_periods.mpd", "empty_period.mpd"):
        assert load_video(folder / name).duration_s == 60
    ladder = load_video(folder / "ladder.m3u8", segment_s=4, duration_s=60)
    assert (ladder.bitrates_bps.tolist(), ladder.n_segments) == ([400e3, 1600e3], 15)


def test_comycos_video_loads_as_it_is(samples):
    folder = samples.parent / "abr" / "src" / "envivo"
    video = load_video(folder)
    assert (video.bitrates_bps[[0, -1]].tolist(), video.duration_s) == ([300e3, 4300e3], 196)
    lowest_bytes = np.loadtxt(folder / "size" / "video_size_0")
    np.testing.assert_array_equal(video.segment_bits[:, 0], 8 * lowest_bytes)
    np.testing.assert_array_equal(video.vmaf[:, -1], np.loadtxt(folder / "vmaf" / "video1"))
