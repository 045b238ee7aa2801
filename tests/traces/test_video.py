import json
import pickle

import pytest

from qoe_gym.traces import Video, load_video

TEMPLATE = '<SegmentTemplate timescale="1000" duration="4000"/>'
MOVIE = {
    "segment_duration_ms": 2000,
    "bitrates_kbps": [800, 200],
    "segment_sizes_bits": [[1500, 400], [300, 350], [1700, 450]],
}


def video_set(*bitrates, segments=TEMPLATE, codecs="avc1.4d401f"):
    rungs = "".join(f'\n<Representation bandwidth="{bitrate}"/>' for bitrate in bitrates)
    attributes = f'mimeType="video/mp4" codecs="{codecs}"'
    return f"<AdaptationSet {attributes}>{segments}{rungs}</AdaptationSet>"


def manifest(*sets, root='mediaPresentationDuration="PT1M1S"', periods=None):
    body = periods or f"<Period>{''.join(sets)}</Period>"
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<MPD xmlns="urn:mpeg:DASH:schema:MPD:2011" {root}>{body}</MPD>'
    )


def summary(video):
    return video.bitrates_bps.tolist(), video.segment_s, video.n_segments


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_one_ladder_from_all_video_sets(write, encoding):
    others = (
        '<!-- é --><AdaptationSet contentType="audio"><SegmentTemplate duration="9"/>'
        '<Representation bandwidth="64000"/></AdaptationSet>'
        '<AdaptationSet mimeType="image/jpeg"><Representation bandwidth="9" height="90"/>'
        "</AdaptationSet>"
    )
    marker = '<EssentialProperty schemeIdUri="http://dashif.org/guidelines/trickmode"/>'
    text = manifest(others, video_set(900, 300), video_set(600), video_set(5, segments=marker))
    video = load_video(write(text.encode(encoding)))
    assert summary(video) == ([300, 600, 900], 4, 16)
    assert video.segment_bits is None


def test_byte_ranges_are_real_sizes(write):
    def rung(bitrate, *ranges):
        urls = "".join(f'<SegmentURL mediaRange="{text}"/>' for text in ranges)
        segments = f"<SegmentList>{urls}</SegmentList>"
        return f'<Representation bandwidth="{bitrate}" height="9">{segments}</Representation>'

    rungs = rung(20, "0-9", "10-29") + rung(10, "0-4", "5-7")
    text = manifest(f'<AdaptationSet><SegmentList duration="3"/>{rungs}</AdaptationSet>', root="")
    video = load_video(write(text))
    assert summary(video) == ([10, 20], 3, 2)
    assert video.segment_bits.tolist() == [[40, 80], [24, 160]]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (manifest(video_set(1), root='type="dynamic"'), {"duration_s": 40}, ([1], 4, 10)),
        (manifest(video_set(1, segments="<SegmentBase/>")), {"segment_s": 2}, ([1], 2, 31)),
        (manifest(video_set(1), video_set(2, codecs="hvc1.1")), {"codec": "hev1"}, ([2], 4, 16)),
        (
            manifest(
                periods=f'<Period duration="PT21S">{video_set(1)}</Period>'
                f"<Period>{video_set(2)}</Period>"
            ),
            {"period": 2},
            ([2], 4, 10),
        ),
    ],
    ids=["live", "segment-base", "two-codecs", "two-ladders"],
)
def test_what_a_manifest_lacks_is_asked_for(write, text, options, expected):
    with pytest.raises(ValueError, match=next(iter(options))):
        load_video(write(text))
    assert summary(load_video(write(text), **options)) == expected


def test_periods_with_one_ladder_add_up(write):
    periods = "".join(f'<Period start="PT{s}S">{video_set(1)}</Period>' for s in (0, 21))
    assert load_video(write(manifest(periods=periods))).n_segments == 6 + 10


def test_sabre_movie_keeps_sizes_with_their_bitrates(write):
    path = write(json.dumps(MOVIE))
    video = pickle.loads(pickle.dumps(load_video(path)))
    assert summary(video) == ([200e3, 800e3], 2, 3)
    assert video.segment_bits.tolist() == [[400, 1500], [350, 300], [450, 1700]]
    assert load_video(path, duration_s=4).segment_bits.tolist() == [[400, 1500], [350, 300]]
    for options in ({"duration_s": 7}, {"segment_s": 1}):
        with pytest.raises(ValueError, match=next(iter(options))):
            load_video(path, **options)


def test_entities_are_neither_expanded_nor_fetched(write):
    secret = write("750000", "secret")
    for entity in ('"750000"', f'SYSTEM "{secret.as_uri()}"'):
        text = manifest(video_set("&e;")).replace(
            "<MPD", f"<!DOCTYPE MPD [<!ENTITY e {entity}>]><MPD"
        )
        with pytest.raises(ValueError, match=r"line 2: .*entities"):
            load_video(write(text))


HUGE_TIMELINE = '<SegmentTemplate><SegmentTimeline><S d="1" r="999999999999"/></SegmentTimeline>'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (manifest(video_set(1, "fast")), "line 4: bandwidth must be a positive number"),
        (manifest(video_set(1), root='mediaPresentationDuration="61"'), "line 2.*PT3M"),
        (manifest(video_set(1, segments='<SegmentTemplate duration="0"/>')), "duration must"),
        (manifest(video_set(1))[:-3], "line 3: not valid XML"),
        (manifest(), "no video Representation"),
        (manifest(video_set(*range(1, 102))), "limit is 100"),
        (
            manifest(video_set(1, segments=HUGE_TIMELINE + "</SegmentTemplate>"), root=""),
            "limit is 100,000",
        ),
        ("<a>" * 100_000, "limit is 32 levels"),
        ("<html/>", "no MPEG-DASH manifest"),
        ("0 1\n1 2", "not a video"),
        (json.dumps(MOVIE, indent=1).replace("350", "0"), "line 14: segment_sizes_bits"),
        (json.dumps(MOVIE).replace("300, ", ""), "segment 2 has 1 sizes for 2 bitrates"),
        (json.dumps(MOVIE).replace("800", "200"), "no bitrate given twice"),
    ],
    ids=lambda value: value[-20:],
)
def test_bad_videos_are_named(write, text, message):
    with pytest.raises(ValueError, match=message):
        load_video(write(text))


def test_a_video_from_arrays_is_checked():
    with pytest.raises(ValueError, match="segment_bits must have shape"):
        Video(bitrates_bps=[1, 2], segment_s=1, n_segments=2, segment_bits=[[1, 2]])
