"""In a kernel, the sets of bits are those that NumPy finds."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qoe_gym.kernels.bits import WORD, bits_above, bits_below, count_bits, largest_among, lowest_bit
from qoe_gym.kernels.jit import kernel


@kernel
def ask(array, first, limit):
    below, above = bits_below(array, first, limit), bits_above(array, first, limit)
    largest = largest_among(array, first, ~above)
    return below, above, count_bits(above), lowest_bit(above), largest


def unpacked(bits):
    return [place for place in range(WORD) if bits >> place & 1]


@pytest.mark.parametrize("dtype", [np.int32, np.float32])
@given(size=st.integers(1, 200), limit=st.integers(-40, 40), seed=st.integers(0, 999))
def test_the_sets_are_numpys_and_end_with_the_array(dtype, size, limit, seed):
    array = np.random.default_rng(seed).integers(-30, 30, size + WORD).astype(dtype)[:size]
    for first in range(0, size, WORD):
        part = array[first : first + WORD]
        for function in (ask, ask.py_func):
            below, above, count, lowest, largest = function(array, first, limit)
            assert unpacked(below) == np.flatnonzero(part < limit).tolist()
            assert unpacked(above) == np.flatnonzero(part > limit).tolist()
            assert (count, lowest) == ((part > limit).sum(), min(unpacked(above), default=WORD))
            assert largest == part[part <= limit].max(initial=0)


@pytest.mark.slow
def test_a_processor_without_avx_finds_the_same(tmp_path):
    plain = {**os.environ, "NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-m", "pytest", "-q", __file__, "-k", "numpys"]
    done = subprocess.run(command, env=plain, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
