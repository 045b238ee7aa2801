"""Our shorter way through Numba's compiler. These fail if Numba changes what it relies on."""

import gc
import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest

from qoe_gym.kernels.jit import LINKING_VERSIONS, kernel


class Pair(NamedTuple):
    rows: np.ndarray
    order: np.ndarray


@kernel
def plus(value, more):
    if more < 0:
        raise ValueError("negative")
    return value + more


@kernel
def borrows(pair):
    rows, _ = pair
    total = 0.0
    for index, row in enumerate(rows):
        total += plus(row[1:][0], 1) + plus(pair.rows[index, 0], 2)
    return total


@kernel
def lends(pair):
    return pair.rows[1]


@kernel
def picks(pair):
    return pair.rows[pair.order][0, 0]


@kernel
def copies(pair):
    pair.rows[0, :] = pair.rows[1]


@kernel
def calls_all(pair):
    own = Pair(pair.rows.copy(), pair.order)
    before = borrows(own) + picks(own)
    copies(own)
    return before, lends(own), lends(pair)


def test_the_installed_numba_has_been_checked():
    assert numba.version_info.short in LINKING_VERSIONS


def test_a_borrower_counts_no_references_and_its_callees_are_compiled_once():
    pair = Pair(np.arange(4.0).reshape(2, 2), np.array([1, 0]))
    assert borrows(pair) == borrows.py_func(pair) == 12.0
    fresh = type(borrows)(borrows.py_func, {}, borrows.targetoptions)  # The cache keeps no text.
    assert fresh(pair) == 12.0
    assert "@NRT_incref(" not in fresh.inspect_llvm(fresh.signatures[0]).split("cpython")[0]
    assert len(numba.typeof(plus).dispatcher.signatures) == 1
    assert gc.isenabled()


@pytest.mark.slow
def test_arrays_are_neither_leaked_nor_freed_early():
    pair = Pair(np.arange(4.0).reshape(2, 2).copy(), np.array([1, 0]))
    calls_all(pair), borrows(pair)
    gc.collect()
    counts = [sys.getrefcount(array) for array in pair]
    results = [calls_all(pair) for _ in range(50)]
    for total, own, lent in results:
        assert (total + borrows(pair), own.tolist(), lent.tolist()) == (26.0, [2, 3], [2, 3])
    del results, own, lent
    assert [sys.getrefcount(array) for array in pair] == counts


def test_a_callees_error_reaches_python():
    with pytest.raises(ValueError, match="negative"):
        kernel(lambda: plus(1.0, -1))()
