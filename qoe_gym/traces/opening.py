"""Opens any file that may hold a trace or a video, as text."""

import os

from qoe_gym.options.text import NPY_MAGIC, PathLike, TextFile, decode, read_bytes


def open_file(path: PathLike, max_bytes: int, encoding: str | None) -> TextFile:
    """A compressed file is unpacked, and a NumPy array becomes the table that it holds."""
    data = read_bytes(path, max_bytes)
    if data.startswith(NPY_MAGIC):
        from qoe_gym.traces.table.npy import read_npy  # Only tables need pandas.

        return read_npy(os.fspath(path), data)
    return decode(os.fspath(path), data, encoding)
