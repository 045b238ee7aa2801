"""What iperf3 prints: with --json, with --json-stream, or as text. Each test is a recording."""

import re
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from qoe_gym.options.text import TextFile, excerpt, warn
from qoe_gym.traces.json_document import parse_json_sequence
from qoe_gym.traces.trace import MAX_THROUGHPUT_BPS, Series, Trace

_HEAD = 20_000
_JSON = re.compile(
    r'\{\s*+"start"\s*:\s*\{'
    r'|"intervals"\s*:\s*\[\s*(?:\]|\{\s*"(?:streams|sum)")'
    r'|[{,]\s*+"event"\s*:\s*"(?:start|interval|error)"'
)
_TEXT_HEADING = re.compile(r"\[ ID\](?:\[Role\])? +Interval +Transfer")
_TEXT_ROW = re.compile(
    r"\[ *(?P<stream>\d+|SUM)\](?P<role>\[[A-Z-]+\])? +"
    r"(?P<start>\d+\.\d+) ?- *(?P<end>\d+\.\d+) +sec +\S+ +\w*Bytes +"
    r"(?P<rate>\d+(?:\.\d+)?) +(?P<prefix>[KMGT]?)(?P<unit>bits|Bytes)/sec(?P<rest>.*)"
)
_DIRECTIONS = {"sum": "", "sum_bidir_reverse": "reverse"}
_UDP_SENDER = (
    "this is the sender's log of a UDP test, so it has the rate offered and not the rate "
    "delivered; use the receiver's log, or --get-server-output"
)


class _Interval(NamedTuple):
    direction: str
    span_s: float
    rate_bps: float


def matches(file: TextFile) -> bool:
    head = file.text[:_HEAD]
    return bool(_JSON.search(head) or _TEXT_HEADING.search(head))


def read_iperf3(file: TextFile) -> Trace:
    notes: list[str] = []
    if _JSON.search(file.text, 0, _HEAD):
        tests = [_json_intervals(file, test, notes) for test in _json_tests(file)]
    else:
        tests = _text_tests(file, notes)
    tests = [intervals for intervals in tests if intervals]
    if not tests:
        raise file.unusable("; ".join(["is iperf3's output, with no interval measured", *notes]))
    found = []
    for number, intervals in enumerate(tests, 1):
        directions = dict.fromkeys(interval.direction for interval in intervals)
        if len(directions) > 1:
            notes.append("a test in both directions: each is a series")
        for direction in directions:
            rows = np.array([each[1:] for each in intervals if each.direction == direction])
            labels = [f"test {number}"] * (len(tests) > 1) + [direction or "forward"] * (
                len(directions) > 1
            )
            found.append(Series(np.cumsum(rows[:, 0]), rows[:, 1], " ".join(labels)))
    return Trace(
        series=tuple(found),
        quantity="throughput_bps",
        format="iperf3 log",
        units="each interval's rate over all streams",
        notes=tuple(dict.fromkeys(notes)),
    )


def _json_tests(file: TextFile) -> list[dict[str, Any]]:
    """A log file may hold several tests, and a stream has a document for each event."""
    tests: list[dict[str, Any]] = []
    for value in parse_json_sequence(file):
        for document in value if isinstance(value, list) else [value]:
            event = _member(document, "event")
            if event not in ("interval", "end") and _member(document, "data", "streams"):
                raise file.damaged(f"has an interval whose event is {excerpt(event)}")
            if event is None:
                tests.append(document)
                continue
            if (
                event == "start"
                or not tests
                or not isinstance(_member(tests[-1], "intervals"), list)
            ):
                tests.append({"intervals": []})
            if event == "interval":
                tests[-1]["intervals"].append(document.get("data"))
            elif event in ("start", "error", "server_output_json"):
                tests[-1][event] = document.get("data")
    return tests


def _member(value: Any, *keys: str) -> Any:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _json_intervals(file: TextFile, test: Any, notes: list[str]) -> list[_Interval]:
    if error := _member(test, "error"):
        notes.append(f"iperf3 reported {excerpt(error, 100)}")
    listed = _member(test, "intervals") or []
    if not isinstance(listed, list):
        raise file.damaged(f"intervals must be a list, got {excerpt(listed)}")
    is_udp = _member(test, "start", "test_start", "protocol") == "UDP"
    if is_udp and listed and _is_sender(listed[0]):
        if _member(test, "server_output_json", "intervals") and not _member(
            listed[0], "sum_bidir_reverse"
        ):
            notes.append("the rates are those that the server received")
            return _json_intervals(file, test["server_output_json"], notes)
        warn(file.name, _UDP_SENDER, notes)
    intervals = []
    for number, interval in enumerate(listed, 1):
        parts = {
            name: [interval[key]] for key, name in _DIRECTIONS.items() if _member(interval, key)
        }
        streams = _member(interval, "streams")
        if not parts and not (isinstance(streams, list) and streams):
            raise file.damaged(f"interval {number} has neither sum nor streams")
        for direction, reports in (parts or {"": streams}).items():
            if _member(reports[0], "omitted") is True:
                notes.append("intervals marked as omitted were skipped")
                continue
            spans = [_span_and_rate(file, report, number) for report in reports]
            if spans[0][0] > 0:
                intervals.append(_Interval(direction, spans[0][0], sum(r for _, r in spans)))
    return intervals


def _is_sender(interval: Any) -> bool:
    """Old versions do not say so, but only a receiver knows the jitter."""
    report = _member(interval, "sum") or {}
    sender = _member(report, "sender")
    return _member(report, "jitter_ms") is None if sender is None else sender is True


def _span_and_rate(file: TextFile, report: Any, number: int) -> tuple[float, float]:
    def value(key: str) -> float:
        found = _member(report, key)
        if not (isinstance(found, float) and 0 <= found <= MAX_THROUGHPUT_BPS):
            reason = f"{key} must be a number from 0, got {excerpt(found)}"
            raise file.damaged(f"interval {number}: {reason}")
        return found

    # After omitted intervals, `start` and `end` may disagree with `seconds`, which the rate uses.
    span_s = (
        value("end") - value("start") if _member(report, "seconds") is None else value("seconds")
    )
    if span_s < 0:
        raise file.damaged(f"interval {number} ends before it starts")
    if span_s == 0:
        return 0.0, 0.0
    if "bits_per_second" not in report and "bytes" in report:
        return span_s, 8 * value("bytes") / span_s
    return span_s, value("bits_per_second")


def _text_tests(file: TextFile, notes: list[str]) -> list[list[_Interval]]:
    """Each test's rows up to its summary. `[SUM]` stands for the streams that it adds up."""
    tests: list[dict[tuple[str, float, float], dict[str, float]]] = [defaultdict(dict)]
    for number, line in enumerate(file.text.partition("\nServer output:")[0].split("\n"), 1):
        row = _TEXT_ROW.search(line[:300])
        if row is None:
            if tests[-1] and re.match("Connecting to host|Accepted connection", line):
                tests.append(defaultdict(dict))
            if "Total Datagrams" in line and "Jitter" not in line:
                warn(file.name, _UDP_SENDER, notes)
            elif "bits/sec" in line or "Bytes/sec" in line:
                raise file.damaged(f"is not a row of iperf3: {excerpt(line)}", number)
            continue
        if "omitted" in row["rest"]:
            notes.append("intervals marked as omitted were skipped")
            continue
        key = (row["role"] or "", float(row["start"]), float(row["end"]))
        first = next(iter(tests[-1]), key)
        is_summary = key[1] == 0 and key[2] > 1.5 * first[2]
        if is_summary or re.search("sender|receiver", row["rest"]) or key[2] <= key[1]:
            continue
        if key[1] == 0 and tests[-1] and next(reversed(tests[-1]))[1] > 0:
            tests.append(defaultdict(dict))
        base, bits = (1000, 1) if row["unit"] == "bits" else (1024, 8)
        scale = bits * base ** " KMGT".index(row["prefix"] or " ")
        tests[-1][key][row["stream"]] = float(row["rate"]) * scale
    return [
        [
            _Interval(role.strip("[]"), end_s - start_s, rates.get("SUM", sum(rates.values())))
            for (role, start_s, end_s), rates in test.items()
        ]
        for test in tests
    ]
