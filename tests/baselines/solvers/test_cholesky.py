import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from qoe_gym.baselines.solvers.cholesky import solve_positive_definite


@given(st.integers(0, 45), st.sampled_from([0.03, 1.0]), st.integers(0, 999))
def test_the_solution_is_lapacks_and_needs_only_the_lower_triangle(size, density, seed):
    rng = np.random.default_rng(seed)
    factor = rng.normal(size=(size, size)) * (rng.random((size, size)) < density)
    matrix, vector = factor @ factor.T + np.eye(size), rng.normal(size=size)
    lower, found = np.where(np.tri(size) > 0, matrix, np.nan), vector.copy()
    solve_positive_definite(lower, found)
    np.testing.assert_allclose(found, np.linalg.solve(matrix, vector), atol=1e-10)
    np.testing.assert_allclose(np.tril(lower), np.linalg.cholesky(matrix), atol=1e-10)
