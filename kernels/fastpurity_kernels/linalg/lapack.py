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
_LOWER, _PLAIN, _ADJOINT = (np.uint8(ord(letter)) for letter in "LNC")

_ungqr = routine_named("lapack", "dorgqr", "zungqr")
_heev = routine_named("lapack", "dsyev", "zheev")
_gemm = routine_named("blas", "dgemm", "zgemm")
_herk = routine_named("blas", "dsyrk", "zherk")


@routine
def multiply_reflectors(rows: Array, factors: Array) -> None:
    """Replace the reflectors in `rows` by the first columns of Q, one in each row."""
    count, dim = rows.shape
    work = np.empty(_WORK_COLUMNS * dim, rows.dtype)
    _ungqr((dim, count, count, rows, dim, factors, work, len(work), 0))


@routine
def gram_eigenvalues(left: Array, right: Array) -> Array:
    """The ascending eigenvalues of A A†, for the complex product A = left @ right."""
    rows, dim = left.shape
    product, gram = np.empty((rows, dim), left.dtype), np.empty((rows, rows), left.dtype)
    _gemm((_PLAIN, _PLAIN, dim, rows, dim, 1.0 + 0j, right, dim, left, dim, 0j, product, dim))
    _herk((_LOWER, _ADJOINT, rows, dim, 1.0, product, dim, 0.0, gram, rows))
    values, work = np.empty(rows), np.empty(_WORK_COLUMNS * rows, left.dtype)
    reals, failed = np.empty(3 * rows), np.empty(1, np.int32)
    _heev((_PLAIN, _LOWER, rows, gram, rows, values, work, len(work), reals, failed))
    if failed[0]:
        raise RuntimeError("LAPACK's eigenvalues did not converge")
    return values
