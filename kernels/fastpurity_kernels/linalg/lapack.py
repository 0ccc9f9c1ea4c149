"""Products and eigenvalues of large matrices, by LAPACK and BLAS.

Those libraries read a C-ordered matrix as its transpose: their columns are the rows here, and their
lower triangle is the upper one. They take each matrix with the length of its rows (the leading
dimension).

A reflection has LAPACK's form H_k = I - τ_k v_k v_k†, where v_k is `rows[k]` and τ_k is
`factors[k]`. Entry k of v_k is 1. Those before it count as 0, and are not read. Q is the product
H_0 H_1 ….
"""

import numpy as np

from fastpurity_kernels.compiler.fortran import routine_named
from fastpurity_kernels.compiler.options import routine
from fastpurity_kernels.simd.lane_types import Array

_WORK_COLUMNS = 64  # LAPACK needs this much workspace to use its blocked algorithms.
_ROWS_WORTH_BLOCKS = 16  # Fewer rows are reflected faster by one reflector at a time.
_LEFT, _LOWER, _PLAIN, _ADJOINT = (np.uint8(ord(letter)) for letter in "LLNC")

_ungqr = routine_named("lapack", "dorgqr", "zungqr")
_unmqr = routine_named("lapack", "dormqr", "zunmqr")
_heev = routine_named("lapack", "dsyev", "zheev")
_herk = routine_named("blas", "dsyrk", "zherk")


@routine
def multiply_reflectors(rows: Array, factors: Array) -> None:
    """Replace the reflectors in `rows` by the first columns of Q, one in each row."""
    count, dim = rows.shape
    work = np.empty(_WORK_COLUMNS * dim, rows.dtype)
    _ungqr((dim, count, count, rows, dim, factors, work, len(work), 0))


@routine
def apply_reflectors(rows: Array, factors: Array, vectors: Array) -> None:
    """Replace each row x of `vectors` by Q x, for the reflectors in the square matrix `rows`."""
    count, dim = vectors.shape
    size = _WORK_COLUMNS * (count + _WORK_COLUMNS + 1) if count >= _ROWS_WORTH_BLOCKS else count
    work = np.empty(size, rows.dtype)
    _unmqr((_LEFT, _PLAIN, dim, count, dim, rows, dim, factors, vectors, dim, work, size, 0))


@routine
def gram_eigenvalues(matrix: Array) -> Array:
    """The ascending eigenvalues of A A†, for a complex matrix A."""
    rows, dim = matrix.shape
    gram = np.empty((rows, rows), matrix.dtype)
    _herk((_LOWER, _ADJOINT, rows, dim, 1.0, matrix, dim, 0.0, gram, rows))
    values, work = np.empty(rows), np.empty(_WORK_COLUMNS * rows, matrix.dtype)
    reals, failed = np.empty(3 * rows), np.empty(1, np.int32)
    _heev((_PLAIN, _LOWER, rows, gram, rows, values, work, len(work), reals, failed))
    if failed[0]:
        raise RuntimeError("LAPACK's eigenvalues did not converge")
    return values
