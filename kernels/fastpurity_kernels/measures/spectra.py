"""Eigenvalues of many small Hermitian matrices, or of their partial transposes."""

from fastpurity_kernels.compiler.options import kernel
from fastpurity_kernels.linalg.eigenvalues import solve_hermitian
from fastpurity_kernels.measures.loading import load_lower, store_values
from fastpurity_kernels.simd.lane_types import COMPLEX, REAL, WIDTH, Array
from fastpurity_kernels.simd.memory import empty


@kernel
def eigenvalues(numbers: Array, places: Array, out: Array) -> None:
    """Column i of `out` becomes the descending eigenvalues of matrix i, rearranged by `places`."""
    dim, count = out.shape
    matrix, vectors = empty(COMPLEX, (dim, dim)), empty(COMPLEX, (2, dim))
    values, squares = empty(REAL, (dim,)), empty(REAL, (dim,))
    for first in range(0, count, WIDTH):
        load_lower(numbers, first, places, matrix)
        solve_hermitian(matrix, vectors, values, squares)
        for k in range(dim):
            store_values(values[k], first, out[k])
