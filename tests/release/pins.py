"""Reads what `pin.py` wrote. Today's code may add to a pin, but not change it."""

import json
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
STORED = HERE / "stored"


def pinned(name):
    return json.loads((HERE / "pinned" / f"{name}.json").read_text(encoding="utf-8"))


def assert_holds(found, expected, tolerance=0.0, where="result"):
    """`found` has every key of `expected`, at any depth, with the same value."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert key in found, f"{where} has lost {key!r}"
            assert_holds(found[key], value, tolerance, f"{where}[{key!r}]")
    elif tolerance and np.asarray(expected).dtype.kind == "f":
        np.testing.assert_allclose(found, expected, rtol=tolerance, atol=tolerance, err_msg=where)
    else:
        assert found == expected, where
