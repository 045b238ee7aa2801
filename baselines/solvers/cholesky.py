"""A small dense solve inside kernels, where `np.linalg` costs seconds to compile."""

import math

import numpy as np

from qoe_gym.kernels.arrays import Floats
from qoe_gym.kernels.jit import kernel


@kernel
def solve_positive_definite(matrix: Floats, vector: Floats) -> None:
    """Overwrite `vector` with the solution. Only the lower triangle of `matrix` is read.

    That becomes the Cholesky factor, and the upper triangle its transpose, along whose rows the
    loops vectorise.
    """
    size = len(vector)
    for j in range(size):
        column = matrix[j, j + 1 : size]
        for i in range(len(column)):
            column[i] = matrix[j + 1 + i, j]
        rest = matrix[j, j]
        for k in range(j):
            rest -= matrix[j, k] * matrix[j, k]
        _subtract_earlier_columns(matrix, j, size)
        # Rounding can cancel a pivot when two constraints coincide.
        matrix[j, j] = pivot = math.sqrt(max(rest, 1e-15 * matrix[j, j]))
        for i in range(len(column)):
            matrix[j + 1 + i, j] = column[i] = column[i] / pivot
    for i in range(size):
        vector[i] = solved = vector[i] / matrix[i, i]
        for k in range(i + 1, size):
            vector[k] -= matrix[i, k] * solved
    for i in range(size - 1, -1, -1):
        rest = vector[i]
        for k in range(i + 1, size):
            rest -= matrix[i, k] * vector[k]
        vector[i] = rest / matrix[i, i]


@kernel
def _subtract_earlier_columns(matrix: Floats, j: int, size: int) -> None:
    """Four in one pass, and none whose factors are 0: users who share no subchannel are apart."""
    column, first = matrix[j, j + 1 : size], np.uint64(j + 1)
    for k in range(0, j - 3, 4):
        a, b, c, d = matrix[j, k], matrix[j, k + 1], matrix[j, k + 2], matrix[j, k + 3]
        if a != 0.0 or b != 0.0 or c != 0.0 or d != 0.0:
            one, two, three, four = matrix[k], matrix[k + 1], matrix[k + 2], matrix[k + 3]
            for i in range(len(column)):
                at = first + np.uint64(i)
                column[i] = column[i] - one[at] * a - two[at] * b - three[at] * c - four[at] * d
    for k in range(j - j % 4, j):
        a, one = matrix[j, k], matrix[k]
        for i in range(len(column)):
            column[i] -= one[first + np.uint64(i)] * a
