"""Finished work on disk, each piece under a digest of all that decided it."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from filelock import FileLock, Timeout

from qoe_gym.options.files import check_format_version, write_atomically

FORMAT_VERSION = 1


class Journal:
    """Without a file, it remembers for as long as it lives."""

    def __init__(self, entries: dict[str, Any] | None = None, file: BinaryIO | None = None) -> None:
        self._entries, self._file = entries or {}, file

    def __contains__(self, key: str) -> bool:
        return key in self._entries

    def __len__(self) -> int:
        return len(self._entries)

    def __getitem__(self, key: str) -> Any:
        return self._entries[key]

    def __setitem__(self, key: str, value: Any) -> None:
        if self._file is not None:
            # The line break comes first, and so also ends a line that a kill has cut.
            self._file.write(b"\n" + json.dumps([key, value]).encode())
            self._file.flush()
            os.fsync(self._file.fileno())
        self._entries[key] = value


@contextmanager
def open_journal(path: Path | None) -> Iterator[Journal]:
    """The journal at `path`, new or not, for this process alone."""
    if path is None:
        yield Journal()
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(path.with_name(f".{path.name}.lock")).acquire(blocking=False)
    except Timeout:
        raise ValueError(f"another process is working on {path}") from None
    with lock:
        if not path.exists() or not path.stat().st_size:
            write_atomically(path, json.dumps({"format_version": FORMAT_VERSION}))
        entries = _read(path)
        with path.open("ab") as file:
            yield Journal(entries, file)


def _read(path: Path) -> dict[str, Any]:
    header, *lines = path.read_bytes().splitlines()
    try:
        version = json.loads(header)["format_version"]
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{path} is no journal, or is damaged; remove it to start anew") from None
    check_format_version(version, FORMAT_VERSION, path)
    entries = {}
    for line in lines:
        with suppress(ValueError, TypeError):  # That piece is then done again.
            key, value = json.loads(line)
            entries[key] = value
    return entries
