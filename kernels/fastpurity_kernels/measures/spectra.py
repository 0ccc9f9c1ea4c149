"""Eigenvalues of many small Hermitian matrices, and sums over them."""

from fastpurity_kernels.compiler.options import kernel, lean_kernel
from fastpurity_kernels.linalg.eigenvalues import solve_hermitian
from fastpurity_kernels.measures.loading import load_lower
from fastpurity_kernels.pipeline.output import store_block
from fastpurity_kernels.simd.lane_types import COMPLEX, REAL, WIDTH, Array
from fastpurity_kernels.simd.memory import empty, row_bytes


@kernel
def eigenvalues(matrices: Array, rows: Array, columns: Array, out: Array) -> None:
    """Row i of `out` becomes the descending eigenvalues of matrix i, loaded as by `load_lower`."""
    count, dim = out.shape
    matrix, vectors = empty(COMPLEX, (dim, dim)), empty(COMPLEX, (2, dim))
    reals = empty(REAL, (2, dim))
    found, values, squares = row_bytes(out), reals[0], reals[1]
    for first in range(0, count, WIDTH):
        load_lower(matrices, first, rows, columns, matrix)
        solve_hermitian(matrix, vectors, values, squares)
        store_block(values, found, first // WIDTH)


@lean_kernel
def negativities(spectra: Array, noise: Array, out: Array) -> None:
    """Fill `out` with Σ |λ| over the eigenvalues λ < -noise of each partial transpose."""
    for i in range(len(out)):
        total = 0.0
        for k in range(spectra.shape[1]):
            total -= spectra[i, k] * (spectra[i, k] < -noise[i])
        out[i] = total


@lean_kernel
def trace_distances(spectra: Array, out: Array) -> None:
    """Fill `out` with ‖ρ - σ‖₁ / 2 = Σ |λ| / 2, from the eigenvalues λ of each ρ - σ."""
    for i in range(len(out)):
        total = 0.0
        for k in range(spectra.shape[1]):
            total += 0.5 * abs(spectra[i, k])
        out[i] = 1.0 if total > 1.0 else total
