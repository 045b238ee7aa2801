"""Traces and videos built from arrays play as the same numbers in files do."""

import json

import gymnasium as gym
import numpy as np
import pytest

from qoe_gym import baselines
from qoe_gym.options.files import refuse_in_memory
from qoe_gym.traces import Series, Trace, Video, load, load_video
from qoe_gym.traces.bank import open_bank

SIZES = [[4e5, 16e5], [3e5, 19e5], [5e5, 13e5]]
CLIENT = "qoe_gym/DASHClient-v0"


@pytest.fixture
def as_objects():
    return {
        "traces": Trace.from_arrays(time_s=[5, 6, 8], throughput_bps=[1e6, 2e5, 3e6]),
        "video": Video(bitrates_bps=[2e5, 8e5], segment_s=2, segment_bits=SIZES),
        "n_users": 1,
    }


@pytest.fixture
def as_files(write):
    movie = {"segment_duration_ms": 2000, "bitrates_kbps": [200, 800], "segment_sizes_bits": SIZES}
    return {
        "traces": write("time_s,rate_kbps\n5,1000\n6,200\n8,3000\n", "trace"),
        "video": write(json.dumps(movie), "movie"),
        "n_users": 1,
    }


def test_columns_are_users_and_the_arrays_are_copied():
    snr_db = np.array([[10.0, 20.0], [0.0, 30.0]])
    trace = Trace.from_arrays(snr_db=snr_db, step_s=0.5)
    snr_db[:] = 0
    assert [series.values.tolist() for series in trace.series] == [[10, 0], [20, 30]]
    assert (trace.duration_s, trace.mean_snr_db) == (1, 15)


def test_objects_give_the_bank_that_files_do(as_objects, as_files):
    for ours, theirs in zip(*(open_bank(o["traces"]) for o in (as_objects, as_files)), strict=True):
        np.testing.assert_array_equal(ours, theirs)
    assert repr(as_objects["traces"]) == repr(load(as_files["traces"]))
    assert repr(as_objects["video"]) == repr(load_video(as_files["video"]))
    assert len(open_bank([as_objects["traces"], as_files["traces"]]).duration_s) == 2


@pytest.mark.slow
def test_objects_in_environments_workers_and_reports(as_objects, as_files):
    observations = []
    for options in (as_objects, as_files):
        single, vector = gym.make(CLIENT, **options), gym.make_vec(CLIENT, 2, **options)
        single.reset(seed=3), vector.reset(seed=3)
        observations.append([single.step(1)[0], *vector.step(np.ones(2, int))[0]])
    np.testing.assert_array_equal(*observations)

    common = {"episodes": 3, "bound": False, "progress": False}
    report = baselines.compare(CLIENT, ["bba"], jobs=2, **common, **as_objects)
    expected = baselines.compare(CLIENT, ["bba"], **common, **as_files)
    np.testing.assert_array_equal(report["bba"].scores, expected["bba"].scores)
    stored = json.loads(report.to_json())["options"]
    assert stored["traces"] == [repr(as_objects["traces"])]
    assert stored["video"] == repr(as_objects["video"])


def test_objects_are_split_by_their_content():
    traces = [Trace.from_arrays(snr_db=[level], step_s=1) for level in range(8)]
    test, train = (set(open_bank(traces, split=part).snr_db) for part in ("test", "train"))
    assert (len(test), train) == (2, set(range(8)) - test)
    assert set(open_bank(traces[::-1], split="test").snr_db) == test


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"snr_db": [1, np.nan], "step_s": 1}, "snr_db must be finite"),
        ({"snr_db": [1, 900], "step_s": 1}, "snr_db must be from -100 to 150"),
        ({"throughput_bps": [1, -1], "step_s": 1}, "throughput_bps must be from 0"),
        ({"snr_db": [], "step_s": 1}, "at least one value"),
        ({"snr_db": ["a"], "step_s": 1}, "real numbers"),
        ({"snr_db": [1, 2], "step_s": 0}, "step_s must be positive"),
        ({"snr_db": [1, 2], "time_s": [1, 1]}, "each above the last"),
        ({"snr_db": [1, 2], "time_s": [0, 1, 2]}, "time_s must have shape"),
        ({"snr_db": [1, 2], "time_s": [0, 1e10]}, "the limit is"),
        ({"snr_db": [1, 2]}, "time_s or step_s"),
        ({"step_s": 1}, "snr_db or throughput_bps"),
    ],
)
def test_bad_arrays_are_named(arrays, message):
    with pytest.raises(ValueError, match=message):
        Trace.from_arrays(**arrays)


def test_misplaced_and_spoilt_objects_are_refused(as_objects):
    trace, video = as_objects["traces"], as_objects["video"]
    with pytest.raises(ValueError, match="end of each interval"):
        Trace(series=(Series([0, 1], [5, 5]),), quantity="snr_db")
    with pytest.raises(ValueError, match="Trace objects"):
        open_bank(video)
    with pytest.raises(ValueError, match="a path or a Video"):
        load_video(trace)
    with pytest.raises(ValueError, match="no reading options"):
        load_video(video, segment_s=1)
    with pytest.warns(UserWarning, match="no effect on a Trace: time_unit"):
        open_bank(trace, options={"time_unit": "ms"})
    with pytest.raises(ValueError, match="zero throughout"):
        open_bank(Trace.from_arrays(throughput_bps=[0], step_s=1))
    with pytest.raises(ValueError, match="cannot store the arrays in traces="):
        refuse_in_memory({"traces": ["logs", trace]})
    trace.series[0].values[0] = np.nan
    with pytest.raises(ValueError, match="must be finite"):
        open_bank(trace)
