"""Finds and reads the traces that `traces=` names."""

import hashlib
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, cast

from qoe_gym.options.files import InMemory
from qoe_gym.options.text import PathLike, UnusableFileError, excerpt, expanded, is_folder
from qoe_gym.traces.opening import open_file
from qoe_gym.traces.options import TraceOptions
from qoe_gym.traces.reading import MAX_BYTES, parse_trace
from qoe_gym.traces.trace import Trace

MAX_FILES = 100_000
MAX_TOTAL_ROWS = 50_000_000

Sources = PathLike | InMemory | Sequence[PathLike | InMemory]

_MAX_REASONS_SHOWN = 10
_WHERE_OPTIONS_GO = "An environment takes reading options as trace_options."


class TraceFile(NamedTuple):
    trace: Trace
    digest: bytes  # of the decoded text, so it depends on neither name, encoding nor line ends
    name: str  # the path, or a Trace's place in the list


def read_all(sources: Sources, options: TraceOptions) -> list[TraceFile]:
    """Read each file once. Unusable files are errors if named, and skipped if only in a folder."""
    files: dict[object, TraceFile] = {}
    n_rows = 0
    listed = _checked_sources(sources)
    unused = options.model_fields_set - {"link_bandwidth_hz"}
    if unused and all(isinstance(source, Trace) for source in listed):
        names = ", ".join(sorted(unused))
        warnings.warn(f"trace_options has no effect on a Trace: {names}", stacklevel=3)
    for position, source in enumerate(listed):
        found: Iterable[tuple[object, TraceFile]]
        if isinstance(source, Trace):
            found = [(position, _of_object(source, f"traces[{position}]"))]
        else:
            found = _read_path(source, options)
        for key, file in found:
            if key not in files:
                files[key] = file
                n_rows += sum(len(series.values) for series in file.trace.series)
            if n_rows > MAX_TOTAL_ROWS:
                raise ValueError(f"{source}: the traces pass the limit of {MAX_TOTAL_ROWS:,} rows")
    return list(files.values())


def _checked_sources(sources: Sources) -> list[Path | Trace]:
    listed = [sources] if isinstance(sources, str | os.PathLike | InMemory) else sources
    if not (
        isinstance(listed, Sequence)
        and listed
        and all(isinstance(each, str | os.PathLike | Trace) and each != "" for each in listed)
    ):
        raise ValueError(f"traces must be files, folders or Trace objects, got {excerpt(sources)}")
    return [each if isinstance(each, Trace) else expanded(cast(PathLike, each)) for each in listed]


def _of_object(trace: Trace, name: str) -> TraceFile:
    trace = _without_dead_links(replace(trace), name)  # Its arrays may have changed: check again.
    return TraceFile(trace, trace.digest(), name)


def _read_path(given: Path, options: TraceOptions) -> Iterator[tuple[Path, TraceFile]]:
    """The usable files at a path, each with its real path."""
    found = _files_under(given) if is_folder(given) else [given]
    reasons = []
    for path in found:
        file = _read(path, options)
        if isinstance(file, str):
            reasons.append(file)
        else:
            yield path.resolve(), file
    if reasons and not is_folder(given):
        raise UnusableFileError(f"{reasons[0]}. {_WHERE_OPTIONS_GO}")
    if len(reasons) == len(found):
        raise UnusableFileError(f"{given}: the folder holds no usable trace{_listing(reasons)}")
    if reasons:
        summary = f"{given}: skipped {len(reasons)} of {len(found)} files{_listing(reasons)}"
        warnings.warn(summary, stacklevel=4)


def _files_under(folder: Path) -> list[Path]:
    """Files in sorted order, without hidden ones. Linked folders are entered once."""

    def refuse(error: OSError) -> None:
        raise ValueError(f"{error.filename}: cannot be read: {error.strerror}")

    found: list[Path] = []
    visited = set()
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        real_parent = Path(parent).resolve()
        if real_parent in visited:
            folders.clear()
            continue
        visited.add(real_parent)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        found += (Path(parent, name) for name in names if not name.startswith("."))
        if len(found) + len(visited) > MAX_FILES:
            raise ValueError(f"{folder}: holds more than the limit of {MAX_FILES:,} files")
    return sorted(found, key=lambda path: path.parts)


def _listing(reasons: list[str]) -> str:
    if not reasons:
        return ""
    lines = reasons[:_MAX_REASONS_SHOWN]
    if len(reasons) > len(lines):
        lines.append(f"and {len(reasons) - len(lines):,} more")
    return ":" + "".join(f"\n  {line}" for line in lines) + f"\n{_WHERE_OPTIONS_GO}"


def _read(path: Path, options: TraceOptions) -> TraceFile | str:
    try:
        status = path.stat()
    except OSError as error:
        raise ValueError(f"{path}: cannot be read: {error.strerror}") from None
    return _read_version(path, options, (path.resolve(), status.st_size, status.st_mtime_ns))


@lru_cache(maxsize=MAX_FILES)
def _read_version(path: Path, options: TraceOptions, version: object) -> TraceFile | str:
    """The file, or why it is of no use. `version` only keys the cache."""
    try:
        file = open_file(path, MAX_BYTES, options.encoding)
        trace = _without_dead_links(parse_trace(file, options), str(path))
    except UnusableFileError as error:
        return str(error)
    return TraceFile(trace, hashlib.sha256(file.text.strip().encode()).digest(), str(path))


def _without_dead_links(trace: Trace, name: str) -> Trace:
    """No download would ever end on a link that is always down."""
    if trace.quantity != "throughput_bps":
        return trace
    live = tuple(series for series in trace.series if series.values.any())
    if not live:
        raise UnusableFileError(f"{name}: the throughput is zero throughout")
    if n_dead := len(trace.series) - len(live):
        warnings.warn(f"{name}: skipped {n_dead} users with no throughput at all", stacklevel=2)
        return replace(trace, series=live)
    return trace
