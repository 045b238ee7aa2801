"""The files that we write, and the paths or data that options hold."""

import hashlib
import os
import secrets
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import GetCoreSchemaHandler

PATH_OPTIONS = ("traces", "video")


class InMemory:
    """Data that an option holds in place of a file's path: a `Trace` or a `Video`.

    Its `repr` names its content by a hash, and stands for it in reports.
    """

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return {"type": "is-instance", "cls": cls}


def digest_of(label: str, *arrays: Any) -> bytes:
    """The SHA-256 hash of arrays of numbers, the same on every machine."""
    digest = hashlib.sha256(label.encode())
    for array in arrays:
        numbers = np.ascontiguousarray(array, "<f8")
        digest.update(f"{numbers.shape}".encode() + numbers.tobytes())
    return digest.digest()


def refuse_in_memory(options: Mapping[str, Any]) -> None:
    """Stored options name files, and so cannot hold a `Trace` or a `Video`."""
    for name in PATH_OPTIONS:
        value = options.get(name)
        entries = value if isinstance(value, list | tuple) else [value]
        if any(isinstance(entry, InMemory) for entry in entries):
            raise ValueError(
                f"a run folder cannot store the arrays in {name}=; "
                "save them to a file and give its path, or train with SB3"
            )


def write_atomically(path: str | os.PathLike[str], data: bytes | str) -> None:
    """Replace the file at `path` with `data` (text as UTF-8), making its folder if need be.

    An interruption leaves the old content or the new, never a part.
    """
    # A symbolic link is written through, as open() would.
    target = Path(os.path.realpath(path))
    content = data.encode() if isinstance(data, str) else data
    target.parent.mkdir(parents=True, exist_ok=True)
    # Not tempfile, whose files only their owner may read.
    partial = target.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with partial.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def check_format_version(found: object, supported: int, source: str | os.PathLike[str]) -> None:
    if found != supported:
        raise ValueError(
            f"{source} has format version {found!r}, and this release reads {supported}; "
            "a newer file needs a newer qoe_gym"
        )


def with_absolute_paths(options: Mapping[str, Any]) -> dict[str, Any]:
    """Environment options that mean the same in a worker, or later, in another folder."""
    return {
        name: _absolute(value) if name in PATH_OPTIONS else value for name, value in options.items()
    }


def _absolute(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_absolute(entry) for entry in value]
    if not isinstance(value, str | os.PathLike):
        return value
    # A missing file keeps the name that the user gave, for the error message.
    return str(Path(value).absolute()) if os.path.lexists(value) else os.fspath(value)
