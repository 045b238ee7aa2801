"""The train/test split by file."""

from numbers import Real
from typing import Any

import numpy as np

from qoe_gym.options.text import excerpt
from qoe_gym.traces.folders import TraceFile, read_all
from qoe_gym.traces.options import TraceOptions, checked_options
from qoe_gym.traces.trace import Trace

# Formats round differently: Sabre's copy of a log is exact to 1 kbit/s.
_SAME_VALUE = {"snr_db": 1e-6, "throughput_bps": 1000.0}
_SAME_TIME_S = 1e-3


def check_split(split: str, test_fraction: float) -> None:
    if split not in ("all", "train", "test"):
        raise ValueError(f"trace_split must be 'all', 'train' or 'test', got {excerpt(split)}")
    if not (isinstance(test_fraction, Real) and 0 < test_fraction < 1):
        raise ValueError(
            f"trace_test_fraction must be above 0 and below 1, got {excerpt(test_fraction)}"
        )


def choose_part(files: list[TraceFile], split: str, test_fraction: float) -> list[TraceFile]:
    """Rank recordings by the hash of their text, and give the first ones to the test part."""
    if split == "all":
        return files
    recordings = sorted(_recordings(files), key=min)
    if len(recordings) < 2:
        held = "one file" if len(files) == 1 else f"{len(files)} copies of one recording"
        raise ValueError(
            f"trace_split={split} needs at least two different trace files, one for each part, "
            f"but traces holds {held}; add files, or set trace_split=all"
        )
    n_test = min(max(int(test_fraction * len(recordings) + 0.5), 1), len(recordings) - 1)
    test_digests = set().union(*recordings[:n_test])
    return [file for file in files if (file.digest in test_digests) == (split == "test")]


def digests_in_use(config: Any) -> set[str]:
    """Of the files that an environment draws from, to tell later which ones an agent has seen."""
    if not getattr(config, "traces", None):
        return set()
    files = read_all(config.traces, checked_options(TraceOptions, config.trace_options or {}))
    part = choose_part(files, config.trace_split, config.trace_test_fraction)
    return {file.digest.hex()[:16] for file in part}


def _recordings(files: list[TraceFile]) -> list[set[bytes]]:
    """The files' digests, grouped where the files hold the same measurements in any format."""
    groups: list[tuple[float, Trace, set[bytes]]] = []
    by_mean = sorted((file.trace.mean, file.digest, index) for index, file in enumerate(files))
    for mean, digest, index in by_mean:
        trace = files[index].trace
        copies = None
        for other_mean, other, digests in reversed(groups):
            if mean - other_mean > _SAME_VALUE[trace.quantity]:
                break
            if _same_measurements(trace, other):
                copies = digests
                break
        if copies is None:
            groups.append((mean, trace, {digest}))
        else:
            copies.add(digest)
    return [digests for _, _, digests in groups]


def _same_measurements(first: Trace, second: Trace) -> bool:
    return (
        first.quantity == second.quantity
        and len(first.series) == len(second.series)
        and all(
            len(one.values) == len(other.values)
            and np.abs(one.values - other.values).max() <= _SAME_VALUE[first.quantity]
            and np.abs(one.end_time_s - other.end_time_s).max() <= _SAME_TIME_S
            for one, other in zip(first.series, second.series, strict=True)
        )
    )
