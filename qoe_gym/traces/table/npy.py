"""NumPy's .npy files, which are read as the table that they hold. Nothing is unpickled."""

import io
import math

import numpy as np
import pandas as pd

from qoe_gym.options.text import UnusableFileError
from qoe_gym.traces.table.layout import MAX_COLUMNS, BareRows
from qoe_gym.traces.trace import MAX_ROWS

MAX_ENTRIES = 2 * MAX_ROWS

_HEADER_READERS = {
    (1, 0): np.lib.format.read_array_header_1_0,
    (2, 0): np.lib.format.read_array_header_2_0,
}


def read_npy(name: str, data: bytes) -> BareRows:
    """Row n of the array becomes line n. A structured array's fields name the columns."""
    array = _load(name, data)
    notes = []
    if array.dtype.names is None:
        array = array.reshape(len(array), -1)
        if len(array) <= 2 < array.shape[1]:  # As np.save(path, [times, rates]) writes them.
            array = array.T
            notes.append("the array's rows were read as columns")
    frame = pd.DataFrame(array.astype(array.dtype.newbyteorder("=")))
    if frame.shape[1] > MAX_COLUMNS:
        raise ValueError(f"{name}: has {frame.shape[1]:,} columns; the limit is {MAX_COLUMNS:,}")
    if len(frame) > MAX_ROWS:
        raise ValueError(f"{name}: has {len(frame):,} rows; the limit is {MAX_ROWS:,}")
    text = frame.to_csv(header=False, index=False, na_rep="nan", lineterminator="\n")
    return BareRows(name, text, "utf-8", names=array.dtype.names or (), notes=tuple(notes))


def _load(name: str, data: bytes) -> np.ndarray:
    """The header is checked first, so that no claim of a huge shape allocates anything."""
    stream = io.BytesIO(data)
    try:
        shape, is_fortran, dtype = _HEADER_READERS[np.lib.format.read_magic(stream)](stream)
    except Exception:  # NumPy lets the errors of Python's own parser through.
        raise ValueError(f"{name}: the header of this .npy file is damaged, or too new") from None
    if dtype.hasobject:
        raise UnusableFileError(
            f"{name}: holds Python objects, which only pickle could load; save an array of numbers"
        )
    fields = [dtype[field] for field in dtype.names or ()]
    if any(field.kind not in "iufUM" for field in fields) or not (fields or dtype.kind in "iuf"):
        raise UnusableFileError(f"{name}: holds {dtype}, not real numbers")
    if min(shape, default=0) < 1 or len(shape) > (1 if fields else 2):
        raise UnusableFileError(f"{name}: has shape {shape}, not [rows] or [rows, columns]")
    size = math.prod(shape)
    if (n_entries := size * max(len(fields), 1)) > MAX_ENTRIES:
        raise ValueError(f"{name}: has {n_entries:,} entries; the limit is {MAX_ENTRIES:,}")
    if len(data) - stream.tell() != size * dtype.itemsize:
        raise ValueError(f"{name}: is cut short, or holds more than one array")
    array = np.frombuffer(data, dtype, size, stream.tell())
    return array.reshape(shape, order="F" if is_fortran else "C")
