"""A manifest's video lasts as long as its segments play, and keeps its real sizes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qoe_gym.options.text import TextFile
from qoe_gym.traces import load_video
from qoe_gym.traces.formats.mpd import read_manifest
from qoe_gym.traces.options import VideoOptions
from tests.traces.test_video import manifest, summary, video_set

pytestmark = pytest.mark.filterwarnings("error")

MINUTE = 'mediaPresentationDuration="PT60S"'


def timeline(entries, attributes=""):
    inner = f"<SegmentTimeline>{entries}</SegmentTimeline>"
    return video_set(1, segments=f"<SegmentTemplate {attributes}>{inner}</SegmentTemplate>")


def template(seconds, bitrate=1, attributes=""):
    return video_set(bitrate, segments=f'<SegmentTemplate duration="{seconds}" {attributes}/>')


def period(content, attributes=""):
    return f"<Period {attributes}>{content}</Period>"


def sized(bitrate, seconds, sizes, scale="Kbits"):
    listed = "".join(f'<SegmentSize size="{size}" scale="{scale}"/>' for size in sizes)
    rung = f'<Representation bandwidth="{bitrate}"><SegmentTemplate duration="{seconds}"/>{listed}'
    return f'<AdaptationSet contentType="video">{rung}</Representation></AdaptationSet>'


WHOLE = '<S t="0" d="2" r="29"/>'
LONGER = timeline('<S d="4" r="14"/>').replace('"1"', '"2"')
MINUTES = {
    "open-repeat": (period(timeline('<S t="0" d="2" r="-1"/>')), 30),
    "repeat-to-next": (period(timeline('<S d="2" r="-1"/><S t="40" d="2" r="9"/>')), 30),
    "too-long": (period(timeline('<S d="2" r="999999999999"/>')), 30),
    "offset": (period(timeline('<S t="90" d="2" r="99"/>', 'presentationTimeOffset="100"')), 30),
    "scene-cuts": (period(timeline('<S d="10" r="3"/><S d="2" r="9"/>')), 14),
    "one-timeline": (
        "".join(
            period(timeline(WHOLE, f'presentationTimeOffset="{s}"'), f'start="PT{s}S"')
            for s in (0, 20, 40)
        ),
        30,
    ),
    "short-periods": (period(template(4), 'duration="PT5S"') * 12, 24),
    "other-lengths": (period(template(2), 'duration="PT20S"') + period(template(4)), 20),
    "empty-period": (period(video_set(7), 'duration="PT0S"') + period(template(2)), 30),
    "same-start": (period("", 'start="PT0S"') + period(template(2), 'start="PT0S"'), 30),
    "after-the-end": (period(template(2)) + period(video_set(7), 'start="PT70S"'), 30),
    "long-period": (period(template(2), 'duration="PT90S"'), 30),
    "two-lengths": (period(template(2) + template(4, 2)), 15),
    "two-timelines": (period(timeline(WHOLE) + LONGER), 15),
}  # fmt: skip


@pytest.mark.parametrize("name", MINUTES)
def test_a_minute_lasts_a_minute(write, name):
    periods, n_segments = MINUTES[name]
    path = write(manifest(periods=periods, root=MINUTE))
    video = load_video(path)
    assert (video.duration_s, video.n_segments) == (pytest.approx(60), n_segments)
    for segment_s in (2, 4):
        assert load_video(path, segment_s=segment_s).duration_s == pytest.approx(60)


@pytest.mark.parametrize(
    ("periods", "listed_s"),
    [
        (period(timeline('<S d="4"/>')), 4),
        (period(timeline('<S d="2" r="9"/><S t="40" d="2" r="9"/>')), 40),
        (period(template(2), 'duration="PT30S"'), 30),
        (period(template(2, attributes='startNumber="3" endNumber="7"')), 10),
        (period(sized(1, 4, [1, 2])), 8),
    ],
    ids=["timeline", "hole", "period", "end-number", "sizes"],
)
def test_less_than_is_declared_gives_a_warning(write, periods, listed_s):
    with pytest.warns(UserWarning, match=f"declares 60 s, but lists segments for {listed_s} s"):
        video = load_video(write(manifest(periods=periods, root=MINUTE)))
    assert video.duration_s == listed_s
    assert any("declares" in note for note in video.notes)


def test_a_timeline_far_from_its_period_is_moved_with_a_warning(write):
    with pytest.warns(UserWarning, match="outside its period"):
        video = load_video(write(manifest(timeline('<S t="1e19" d="2" r="29"/>'), root=MINUTE)))
    assert summary(video) == ([1], 2, 30)


def test_the_start_of_a_video_past_the_limit_can_be_read(write):
    path = write(manifest(template(2), root='mediaPresentationDuration="P30D"'))
    assert summary(load_video(path, duration_s=10)) == ([1], 2, 5)


@pytest.mark.parametrize(
    ("scale", "bits"), [("Kbits", 1e3), ("Mbits", 1e6), ("bytes", 8), ("KB", 8e3)]
)
def test_segment_size_elements(write, scale, bits):
    video = load_video(
        write(manifest(sized(9, 4, [5, 7], scale), sized(3, 4, [1, 2], scale), root=""))
    )
    np.testing.assert_array_equal(video.segment_bits, bits * np.array([[1, 5], [2, 7]]))


def test_sizes_with_no_unit_or_for_only_some_rungs(write):
    path = write(manifest(sized(3, 4, [1, 2], ""), root=""))
    with pytest.raises(ValueError, match="set size_unit"):
        load_video(path)
    assert load_video(path, size_unit="byte").segment_bits.tolist() == [[8], [16]]
    text = manifest(sized(3, 30, [1, 2]), template(30, 10), root=MINUTE)
    with pytest.warns(UserWarning, match="only some segments have a size"):
        assert load_video(write(text)).segment_bits.tolist() == [[1000, 300], [2000, 300]]


def test_sizes_of_shorter_segments_are_added_up(write):
    video = load_video(write(manifest(sized(1, 2, [1, 2, 3, 4]), sized(2, 4, [8, 9]), root="")))
    assert (video.segment_s, video.segment_bits.tolist()) == (4, [[3e3, 8e3], [7e3, 9e3]])


@given(
    lengths=st.lists(st.integers(1, 10), min_size=2, max_size=30),
    cuts=st.tuples(st.integers(0, 5), st.integers(0, 5)),
)
def test_the_segments_in_a_period_keep_their_time_and_their_bits(lengths, cuts):
    first = min(cuts[0], len(lengths) - 1)
    stop = max(len(lengths) - cuts[1], first + 1)
    start_s, played_s = sum(lengths[:first]), sum(lengths[first:stop])
    entries = "".join(f'<S d="{length}"/>' for length in lengths)
    urls = "".join(f'<SegmentURL mediaRange="0-{index}"/>' for index in range(len(lengths)))
    listed = f"<SegmentTimeline>{entries}</SegmentTimeline>{urls}</SegmentList>"
    text = manifest(
        video_set(1, segments=f'<SegmentList presentationTimeOffset="{start_s}">{listed}'),
        root=f'mediaPresentationDuration="PT{played_s}S"',
    )
    video = read_manifest(TextFile("x", text, "utf-8"), VideoOptions())
    assert video.segment_bits[:, 0].tolist() == [8 * (index + 1) for index in range(first, stop)]
    assert abs(video.duration_s - played_s) <= video.segment_s
