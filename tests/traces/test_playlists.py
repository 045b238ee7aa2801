"""HLS playlists, and videos that are only their chunks' sizes."""

import gzip
import socket

import numpy as np
import pytest

from qoe_gym.traces import load, load_video
from tests.traces.test_video import summary

pytestmark = pytest.mark.filterwarnings("error")

LADDER = {"bitrates_bps": [800, 200], "segment_s": 4}


def master(*variants):
    return "#EXTM3U\n" + "".join(f"#EXT-X-STREAM-INF:{what}\n{uri}\n" for what, uri in variants)


def media(lengths_s, sizes=None, end="#EXT-X-ENDLIST\n"):
    ranges = [f"#EXT-X-BYTERANGE:{size}@0\n" for size in sizes] if sizes else [""] * len(lengths_s)
    rows = (f"#EXTINF:{s},\n{size}a.ts\n" for s, size in zip(lengths_s, ranges, strict=True))
    return '#EXTM3U\n#EXT-X-MAP:URI="init.mp4",BYTERANGE="9@0"\n' + "".join(rows) + end


TWO_RUNGS = master(("BANDWIDTH=900", "high/index.m3u8?token=1"), ("BANDWIDTH=300", "low%20q.m3u8"))


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    def refuse(*args, **kwargs):
        pytest.fail("the reader tried to use the network")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setattr(socket.socket, "connect", refuse)


def test_a_master_takes_lengths_and_byte_ranges_from_the_playlists_beside_it(write):
    write(media([4, 4, 1], [50, 60, 7]), "high/index.m3u8")
    write(gzip.compress(media([4, 4, 1], [10, 20, 3]).encode()), "low q.m3u8.gz")
    video = load_video(write(TWO_RUNGS.replace("\n", "\r\n").encode("utf-8-sig")))
    assert summary(video) == ([300, 900], 4, 3)
    assert (video.segment_bits / 8).tolist() == [[10, 50], [20, 60], [3, 7]]


def test_one_playlist_or_the_options_give_the_lengths(write):
    path = write(TWO_RUNGS)
    with pytest.raises(ValueError, match=r"0\.3, 0\.9 kbit/s.*segment_s and duration_s"):
        load_video(path)
    assert summary(load_video(path, segment_s=2, duration_s=10)) == ([300, 900], 2, 5)
    write(media([10, 2, 3, 9]), "high/index.m3u8")
    video = load_video(path)
    assert (summary(video), video.segment_bits) == (([300, 900], 6, 4), None)
    with pytest.raises(ValueError, match="video="):
        load(path)


def test_nothing_outside_the_folder_is_opened(write):
    outside = write(media([4]), "outside.m3u8")
    for uri in ("https://video.invalid/a.m3u8", "//video.invalid/a", "../outside.m3u8", outside,
                outside.as_uri(), "master.m3u8"):  # fmt: skip
        with pytest.raises(ValueError, match="nothing is ever fetched"):
            load_video(write(master(("BANDWIDTH=1", uri)), "video/master.m3u8"))
    write(media([4, 4]), "video/a.m3u8")
    path = write(master(("BANDWIDTH=1", "https://video.invalid/v/a.m3u8")), "video/master.m3u8")
    assert load_video(path).duration_s == 8


def test_only_one_codecs_video_variants_count(write):
    text = master(
        ('BANDWIDTH=64,CODECS="mp4a.40.2"', "audio"),
        ('BANDWIDTH=500,AVERAGE-BANDWIDTH=400,CODECS="mp4a.40.2,avc1.4d401f"', "a"),
        ('BANDWIDTH=700,AVERAGE-BANDWIDTH=600,CODECS="avc1.4d401f,ec-3"', "a"),
        ('BANDWIDTH=300,CODECS="hvc1.2.4,mp4a.40.2"', "b"),
    )
    path = write(text + '#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH=9,URI="i"\n')
    with pytest.raises(ValueError, match="choose one ladder with codec"):
        load_video(path)
    video = load_video(path, codec="h264", segment_s=2, duration_s=2)
    assert (video.bitrates_bps.tolist(), video.segment_bits.tolist()) == ([500], [[800]])


def test_a_media_playlist_alone_is_one_rung(write):
    assert summary(load_video(write(media([2, 2], [100, 300])))) == ([800], 2, 2)
    tagged = media([2, 2]).replace("#EXTINF", "#EXT-X-BITRATE:5\n#EXTINF", 1)
    assert load_video(write(tagged)).segment_bits.tolist() == [[1e4], [1e4]]
    live = write(media([2, 2], end=""))
    with pytest.raises(ValueError, match=r"live playlist.*duration_s"):
        load_video(live)
    with pytest.raises(ValueError, match="bitrates_bps"):
        load_video(live, duration_s=20)
    assert summary(load_video(live, duration_s=20, bitrates_bps=7)) == ([7], 2, 10)


def test_rungs_of_different_durations_give_a_warning(write):
    write(media([4] * 5), "high/index.m3u8")
    write(media([4] * 8), "low q.m3u8")
    with pytest.warns(UserWarning, match="from 20 to 32 s"):
        assert load_video(write(TWO_RUNGS)).duration_s == 20


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (media([4, "four"]), "line 5: '#EXTINF:four,' is not valid"),
        (media([4, -4]), "line 5"),
        (media([4, "nan"]), "line 5"),
        (media([4, 4]).replace("a.ts\n", "", 1), "line 3.*no address"),
        (media([4], ["many"]), "size of the segment"),
        (media([]), "no segments"),
        (master(("BANDWIDTH=fast", "a")), "line 2"),
        (master(("RESOLUTION=1x1", "a")), "positive BANDWIDTH"),
        (TWO_RUNGS.removesuffix("low%20q.m3u8\n"), "lacks its address"),
        (master(*((f"BANDWIDTH={n}", n) for n in range(1, 102))), "limit is 100"),
        ("#EXTM3U\n" + "#EXTINF:1,\na\n" * 100_001, "limit is 100,000"),
    ],
    ids=lambda value: value[-20:],
)
def test_bad_playlists_are_named(write, text, message):
    with pytest.raises(ValueError, match=message):
        load_video(write(text))


def test_a_folder_has_a_file_for_each_rung(write, tmp_path):
    write("bytes\r\n300\r\n500\r\n\r\n", "size_10")
    write(gzip.compress(b"1,90\n2,110\n"), "size_9.gz")
    write("Sizes of a short film.", "README")
    with pytest.raises(ValueError, match="set bitrates_bps and segment_s"):
        load_video(tmp_path)
    video = load_video(tmp_path, **LADDER)
    assert summary(video) == ([200, 800], 4, 2)
    assert ((video.segment_bits / 8).tolist(), video.vmaf) == ([[90, 300], [110, 500]], None)
    with pytest.warns(UserWarning, match="size_unit"):
        load_video(tmp_path, **LADDER, size_unit="bit")
    with pytest.raises(ValueError, match="1 values for 2 rungs"):
        load_video(tmp_path, bitrates_bps=[200], segment_s=4)
    write("300\n", "size_10")
    with pytest.raises(ValueError, match="'size_10' has 1 and"):
        load_video(tmp_path, **LADDER)
    write("300\n0\n", "size_10")
    with pytest.raises(ValueError, match="size_10, line 2"):
        load_video(tmp_path, **LADDER)


def test_vmaf_follows_the_ladder_though_its_files_count_downwards(write, tmp_path):
    for name, text in {"size/0": "90\n110", "size/1": "300\n500", "vmaf/1": "95.5\n90",
                       "vmaf/2": "40\n30.5"}.items():  # fmt: skip
        write(text, name)
    assert load_video(tmp_path, **LADDER).vmaf.tolist() == [[40, 95.5], [30.5, 90]]
    assert load_video(tmp_path, **LADDER, duration_s=4).vmaf.tolist() == [[40, 95.5]]


def test_one_table_has_a_column_for_each_rung(write, tmp_path):
    np.save(tmp_path / "sizes.npy", [[300, 90], [500, 110]])
    with pytest.raises(ValueError, match="set decimal"):
        load_video(write("90.000;300.000\n110.000;500.000\n"), **LADDER)
    for path in (write("chunk,low,high,kind\n0,90,300,I\n1,110,500,P\n"), tmp_path / "sizes.npy"):
        assert (load_video(path, **LADDER).segment_bits / 8).tolist() == [[90, 300], [110, 500]]
