"""A small dense solve inside kernels, where `np.linalg` costs seconds to compile."""

import math

from qoe_gym.kernels.arrays import Floats
from qoe_gym.kernels.jit import kernel


@kernel
def solve_positive_definite(matrix: Floats, vector: Floats) -> None:
    """Overwrite `vector` with the solution, and the lower triangle with its Cholesky factor."""
    size = len(vector)
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j] = rest / matrix[j, j]
            else:  # Rounding can cancel a pivot when two constraints coincide.
                matrix[i, i] = math.sqrt(max(rest, 1e-15 * matrix[i, i]))
    for i in range(size):
        for k in range(i):
            vector[i] -= matrix[i, k] * vector[k]
        vector[i] /= matrix[i, i]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            vector[i] -= matrix[k, i] * vector[k]
        vector[i] /= matrix[i, i]
