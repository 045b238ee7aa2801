"""Compressed files, NumPy arrays and iperf3's logs."""

import bz2
import gzip
import io
import json
import lzma
import tarfile

import numpy as np
import pytest

from qoe_gym.options.text import read_text
from qoe_gym.traces import load, load_video
from qoe_gym.traces.bank import open_bank

pytestmark = pytest.mark.filterwarnings("error")

LOG = np.array([[0, 9], [1, 2], [3, 5], [4, 0.5]])
PACKERS = [gzip.compress, bz2.compress, lzma.compress]


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.mark.parametrize("pack", PACKERS)
def test_compressed_files_are_unpacked_within_the_limit(write, pack):
    assert load(write(pack(b"0 9\n1 2\n3 5\n"))).mean_throughput_bps == 4e6
    assert len(read_text(write(pack(b"1\n" * 5000)), 10_000).text) == 10_000
    with pytest.raises(ValueError, match="too large once unpacked"):
        read_text(write(pack(b"1\n" * 5001)), 10_000)
    with pytest.raises(ValueError, match="file: cannot be unpacked"):
        load(write(pack(b"0 9\n1 2\n3 5\n")[:-6]))


def test_a_compressed_video_keeps_the_videos_limit(write):
    with pytest.raises(ValueError, match="limit is 16 MiB"):
        load_video(write(gzip.compress(b"<MPD>" + b" " * 2**24, compresslevel=1)))


def test_an_archive_is_named_as_such(write, tmp_path):
    with tarfile.open(tmp_path / "logs.tgz", "w:gz") as archive:
        archive.add(write("0 1\n1 2\n"), "log")
    with pytest.raises(ValueError, match="tar archive; unpack it"):
        load(tmp_path / "logs.tgz")


@pytest.mark.parametrize(
    "content",
    [npy(LOG), npy(LOG.T), npy(np.asfortranarray(LOG)), npy(LOG.astype(">f4")),
     gzip.compress(npy(LOG))],
    ids=["columns", "rows", "fortran", "big-endian", "gzip"],
)  # fmt: skip
def test_an_array_is_read_as_its_table(write, content):
    bank = open_bank(write(content))
    assert bank.end_time_s.tolist() == [1, 3, 4]
    assert bank.throughput_bps.tolist() == [2e6, 5e6, 5e5]


def test_arrays_with_names_or_without_times(write):
    fields = [("time_ms", "i8"), ("user", "U3"), ("snr_db", "f4")]
    named = np.array([(0, "a,b", 1), (500, "a,b", np.nan), (1000, "a,b", 4)], fields)
    trace = load(write(npy(named)))
    assert (trace.duration_s, trace.mean_snr_db, trace.series[0].user) == (1.5, 2, "a,b")
    path = write(npy([12.5, 3.0, 8.5]))
    with pytest.raises(ValueError, match="no time column"):
        load(path)
    assert load(path, step_s=1, quantity="snr").mean_snr_db == 8


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(write, tmp_path):
    with pytest.raises(ValueError, match="only pickle could load"):
        load(write(npy(np.array([Trap(tmp_path / "ran")]))))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (npy(LOG)[:-8], "cut short"),
        (npy(LOG)[:20], "header.*damaged"),
        (npy(LOG).replace(b"(4, 2), }      ", b"(99999999, 2),}"), "the limit is"),
        (npy(LOG + 1j), "not real numbers"),
        (npy(np.ones((2, 2, 2))), "has shape"),
        (npy([]), "has shape"),
        (npy(LOG * [1, -1]), "line 1: '-9.0'.*negative"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_arrays_are_named(write, content, message):
    with pytest.raises(ValueError, match=message):
        load(write(content))


def report(start, mbps, **more):
    return {"start": start, "end": start + 1, "seconds": 1, "bits_per_second": mbps * 1e6, **more}


def iperf(intervals, protocol="TCP", **more):
    return {"start": {"test_start": {"protocol": protocol}}, "intervals": intervals, **more}


SUMS = [{"streams": [report(t, r / 2)] * 2, "sum": report(t, r)} for t, r in enumerate([2, 0, 7])]
OFFERED = [{"sum": report(t, 50, sender=True)} for t in range(3)]
RECEIVED = [{"sum": each["sum"] | {"jitter_ms": 1}} for each in SUMS]
TEXT = """Connecting to host 192.0.2.1, port 5201
[ ID] Interval           Transfer     Bitrate         Retr  Cwnd
[  5]   0.00-1.00   sec  1.00 MBytes  9.00 Mbits/sec    0   90 KBytes  (omitted)
[  5]   0.00-1.00   sec   122 KBytes  1.00 Mbits/sec    0   90 KBytes
[  7]   0.00-1.00   sec   122 KBytes  1.00 Mbits/sec    0   90 KBytes
[SUM]   0.00-1.00   sec   244 KBytes  2.00 Mbits/sec    0
[SUM]   1.00-2.00   sec  0.00 Bytes  0.00 bits/sec    0
[SUM]   2.00-3.00   sec   854 KBytes  7000 Kbits/sec    0
- - - - - - - - - - - - - - - - - - - - - - - - -
[ ID] Interval           Transfer     Bitrate         Retr
[SUM]   0.00-3.00   sec  1.07 MBytes  3.00 Mbits/sec    0             sender
[SUM]   0.00-3.04   sec  1.07 MBytes  2.96 Mbits/sec                  receiver

iperf Done.
"""
IPERF_LOGS = {
    "json": json.dumps(iperf(SUMS), indent="\t"),
    "sorted-keys": json.dumps(iperf(SUMS, end={}), sort_keys=True),
    "repeated-key": json.dumps(iperf(SUMS)).replace('{"test_start"', '{"a": 0, "a": 0, "t"'),
    "only-streams": json.dumps(iperf([{"streams": each["streams"]} for each in SUMS])),
    "omitted": json.dumps(iperf([{"sum": report(0, 99, omitted=True)}, *SUMS])),
    "messages": f"warning: Ignoring nonsense TCP MSS 0\n{json.dumps(iperf(SUMS))}\niperf3: done\n",
    "interrupted": json.dumps(iperf(SUMS, error="interrupt - the client has terminated")),
    "udp-receiver": json.dumps(iperf(RECEIVED, "UDP")),
    "udp-server-output": json.dumps(iperf(OFFERED, "UDP", server_output_json=iperf(RECEIVED))),
    "stream": "\n".join(
        json.dumps({"data": data, "event": event})
        for event, data in [("start", {}), *(("interval", each) for each in SUMS), ("end", {})]
    ),
    "text": TEXT,
}


@pytest.mark.parametrize("name", IPERF_LOGS)
def test_every_form_of_an_iperf3_log(write, name):
    (series,) = load(write(IPERF_LOGS[name])).series
    assert (series.end_time_s.tolist(), series.values.tolist()) == ([1, 2, 3], [2e6, 0, 7e6])


@pytest.mark.parametrize("name", ["json", "stream", "text"])
def test_each_iperf3_test_in_a_file_is_a_recording(write, name):
    trace = load(write(f"{IPERF_LOGS[name]}\n" * 2))
    assert [(s.user, s.duration_s) for s in trace.series] == [("test 1", 3), ("test 2", 3)]


def test_iperf3_in_both_directions(write):
    both = [each | {"sum_bidir_reverse": report(0, 40)} for each in SUMS]
    trace = load(write(json.dumps(iperf(both))))
    assert {s.user: s.values.mean() for s in trace.series} == {"forward": 3e6, "reverse": 40e6}


def test_iperf3_logs_that_measured_nothing(write):
    with pytest.warns(UserWarning, match="rate offered"):
        load(write(json.dumps(iperf(OFFERED, "UDP"))))
    with pytest.raises(ValueError, match=r"no interval.*unable to connect"):
        load(write(json.dumps(iperf([], error="unable to connect to server"))))
    with pytest.raises(ValueError, match="interval 2: bits_per_second"):
        load(write(json.dumps(iperf([SUMS[0], {"sum": report(1, -1)}]))))
    with pytest.raises(ValueError, match="event is 'INTERVAL'"):
        load(write(IPERF_LOGS["stream"].replace('"interval"', '"INTERVAL"', 1)))
    with pytest.raises(ValueError, match="not valid JSON"):
        load(write(IPERF_LOGS["json"][:-30]))
