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


@kernel
def keeps_nothing(pair):
    return calls_all(pair)[0]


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
    calls_all(pair), borrows(pair), keeps_nothing(pair)
    gc.collect()
    counts = [sys.getrefcount(array) for array in pair]
    results = [calls_all(pair) for _ in range(50)]
    for total, own, lent in results:
        assert (total + borrows(pair), own.tolist(), lent.tolist()) == (26.0, [2, 3], [2, 3])
        assert keeps_nothing(pair) == total
    del results, own, lent
    assert [sys.getrefcount(array) for array in pair] == counts


def test_a_callees_error_reaches_python():
    with pytest.raises(ValueError, match="negative"):
        kernel(lambda: plus(1.0, -1))()


@kernel
def extremes(number, whole):
    room, flags = np.empty((whole, 2)), np.empty(whole, np.bool_)
    return max(number, whole), min(whole, number), max(whole, 2), room, flags


@pytest.mark.parametrize("number", [-1.5, 7.0, np.nan])
def test_the_builtins_that_are_written_in_act_as_pythons(number):
    found, expected = extremes(number, 3), extremes.py_func(number, 3)
    np.testing.assert_array_equal(found[:3], expected[:3])
    assert [(a.shape, a.dtype) for a in found[3:]] == [(a.shape, a.dtype) for a in expected[3:]]
    with pytest.raises(ValueError, match="negative dimensions"):
        extremes(number, -1)


def test_the_builtins_are_not_compiled_apart():
    fresh = type(extremes)(extremes.py_func, {}, extremes.targetoptions)
    fresh(1.0, 3)
    used = fresh.overloads[fresh.signatures[0]].type_annotation.typemap.values()
    assert not {getattr(one, "typing_key", None) for one in used} & {max, min, np.empty}
