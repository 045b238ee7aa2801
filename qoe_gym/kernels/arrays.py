"""Array types, and checks of users' arrays whose errors name the field."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

Sign = Literal["any", "non-negative", "positive"]
# An int is a required length; a str names an axis of any length.
Shape = tuple[int | str, ...]

MAX_ENTRIES = 2**24


def checked_floats(name: str, value: Any, shape: Shape, sign: Sign = "non-negative") -> Floats:
    """A private, contiguous float64 copy of `value`, which must be finite."""
    try:
        given = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None
    if given.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, not {given.dtype}")
    if given.ndim != len(shape) or any(
        isinstance(wanted, int) and wanted != length
        for wanted, length in zip(shape, given.shape, strict=True)
    ):
        expected = f"have shape [{', '.join(map(str, shape))}]" if shape else "be one number"
        raise ValueError(f"{name} must {expected}, got shape {list(given.shape)}")
    if given.size > MAX_ENTRIES:
        raise ValueError(f"{name} has {given.size:,} entries; the limit is {MAX_ENTRIES:,}")
    array = np.array(given, dtype=np.float64, order="C")
    if array.size:
        lowest = array.min()
        if not (np.isfinite(lowest) and np.isfinite(array.max())):
            raise ValueError(f"{name} must be finite, but holds NaN or infinity")
        if (sign == "non-negative" and lowest < 0) or (sign == "positive" and lowest <= 0):
            raise ValueError(f"{name} must be {sign}, but holds {lowest:g}")
    return array


def checked_number(name: str, value: Any, sign: Sign = "positive") -> float:
    return float(checked_floats(name, value, (), sign))


def checked_ints(name: str, value: Any, shape: Shape, lowest: int, highest: int) -> Ints:
    """A private int64 copy of `value`, whose entries must be whole and within the limits."""
    array = checked_floats(name, value, shape, "any")
    wrong = (array != np.floor(array)) | (array < lowest) | (array > highest)
    if wrong.any():
        raise ValueError(
            f"{name} must hold whole numbers from {lowest} to {highest}, "
            f"but holds {array[wrong][0]:g}"
        )
    return array.astype(np.int64)
