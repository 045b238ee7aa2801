"""Finds and reads the traces that `traces=` names."""

import hashlib
import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from qoe_gym.core.text import PathLike, UnusableFileError, excerpt, read_text
from qoe_gym.traces.options import TraceOptions
from qoe_gym.traces.reading import MAX_BYTES, parse_trace
from qoe_gym.traces.trace import Trace

MAX_FILES = 100_000
MAX_TOTAL_ROWS = 50_000_000

_MAX_REASONS_SHOWN = 10
_WHERE_OPTIONS_GO = "An environment takes reading options as trace_options."


class TraceFile(NamedTuple):
    trace: Trace
    digest: bytes  # of the decoded text, so it depends on neither name, encoding nor line ends
    name: str  # the path


def read_all(paths: PathLike | Sequence[PathLike], options: TraceOptions) -> list[TraceFile]:
    """Read each file once. Unusable files are errors if named, and skipped if only in a folder."""
    files: dict[Path, TraceFile] = {}
    n_rows = 0
    for given in _checked_paths(paths):
        is_folder = os.path.isdir(given)  # noqa: PTH112 (pathlib raises for some bad names)
        found = _files_under(given) if is_folder else [given]
        reasons = []
        for path in found:
            file = _read(path, options)
            if isinstance(file, str):
                reasons.append(file)
            elif (real_path := path.resolve()) not in files:
                files[real_path] = file
                n_rows += sum(len(series.values) for series in file.trace.series)
                if n_rows > MAX_TOTAL_ROWS:
                    raise ValueError(
                        f"{given}: the traces pass the limit of {MAX_TOTAL_ROWS:,} rows"
                    )
        if reasons and not is_folder:
            raise UnusableFileError(f"{reasons[0]}. {_WHERE_OPTIONS_GO}")
        if len(reasons) == len(found):
            raise ValueError(f"{given}: the folder holds no usable trace{_listing(reasons)}")
        if reasons:
            summary = f"{given}: skipped {len(reasons)} of {len(found)} files{_listing(reasons)}"
            warnings.warn(summary, stacklevel=3)
    return list(files.values())


def _checked_paths(paths: PathLike | Sequence[PathLike]) -> list[Path]:
    listed = [paths] if isinstance(paths, str | os.PathLike) else paths
    if not (
        isinstance(listed, Sequence)
        and listed
        and all(isinstance(path, str | os.PathLike) and path != "" for path in listed)
    ):
        raise ValueError(f"traces must name files or folders, got {excerpt(paths)}")
    return [Path(os.path.expanduser(path)) for path in listed]  # noqa: PTH111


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
        file = read_text(path, MAX_BYTES, options.encoding)
        trace = parse_trace(file, options)
    except UnusableFileError as error:
        return str(error)
    if trace.quantity == "throughput_bps":
        # No download would ever end on a link that is always down.
        live = tuple(series for series in trace.series if series.values.any())
        if not live:
            return f"{path}: the throughput is zero throughout"
        if n_dead := len(trace.series) - len(live):
            warnings.warn(f"{path}: skipped {n_dead} users with no throughput at all", stacklevel=2)
            trace = replace(trace, series=live)
    return TraceFile(trace, hashlib.sha256(file.text.strip().encode()).digest(), str(path))
