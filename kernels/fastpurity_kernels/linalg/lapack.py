"""Products and eigenvalues of large matrices, by LAPACK and BLAS.

Those libraries read a C-ordered matrix as its transpose: their columns are the rows here, and their
lower triangle is the upper one. They take a submatrix as its first entry and the length of a whole
row (the leading dimension).

A reflection has LAPACK's form H_k = I - τ_k v_k v_k†, where v_k is `rows[k]` and τ_k is
`factors[k]`. Entry k of v_k is 1, and the entries before it are 0. Q is the product H_0 H_1 ….
"""

import numpy as np

from fastpurity_kernels.compiler.fortran import routine_named
from fastpurity_kernels.compiler.options import routine
from fastpurity_kernels.simd.lane_types import Array

_WORK_COLUMNS = 64  # LAPACK needs this much workspace to use its blocked algorithms.
_PANEL = 32  # The number of reflectors that are applied together.
_LOWER = _LEFT = np.uint8(ord("L"))
_UPPER, _PLAIN, _ADJOINT = (np.uint8(ord(letter)) for letter in "UNC")

_ungqr = routine_named("lapack", "dorgqr", "zungqr")
_heev = routine_named("lapack", "dsyev", "zheev")
_gemm = routine_named("blas", "dgemm", "zgemm")
_hemm = routine_named("blas", "dsymm", "zhemm")
_herk = routine_named("blas", "dsyrk", "zherk")
_her2k = routine_named("blas", "dsyr2k", "zher2k")


@routine
def multiply_reflectors(rows: Array, factors: Array) -> None:
    """Replace the reflectors in `rows` by the first columns of Q, one in each row."""
    count, dim = rows.shape
    work = np.empty(_WORK_COLUMNS * dim, rows.dtype)
    _ungqr((dim, count, count, rows, dim, factors, work, len(work), 0))


@routine
def sum_projectors(rows: Array, total: Array) -> None:
    """Set the upper triangle of `total` to Σ_k conj(rows[k, i]) rows[k, j]."""
    count, dim = rows.shape
    _herk((_LOWER, _PLAIN, dim, count, 1.0, rows, dim, 0.0, total, dim))


@routine
def _compact_factor(gram: Array, factors: Array, size: int, triangle: Array) -> None:
    """Fill `triangle` with the upper triangular T of the compact WY form, H_0 H_1 … = I - V T V†.

    The columns of V are `size` reflectors, and `gram` is V† V. `gram` and `triangle` are stored
    transposed, for BLAS. T[j, j] = τ_j, and T[:j, j] = -τ_j T[:j, :j] (V† V)[:j, j].
    """
    for j in range(size):
        for i in range(size):
            triangle[j, i] = 0.0
        for m in range(j):
            weight = -factors[j] * gram[j, m]
            for i in range(m + 1):
                triangle[j, i] += triangle[m, i] * weight
        triangle[j, j] = factors[j]


@routine
def reflect_both_sides(rows: Array, factors: Array, matrix: Array) -> None:
    """Turn the diagonal `matrix` into Q matrix Q†, as BLAS reads it, without forming Q.

    Only the upper triangle of the array is written. The reflectors are applied a panel at a time,
    as I - V T V†. The last panel goes first, so each changes only a trailing submatrix M.
    """
    count, dim = rows.shape
    small, tall = np.empty((3, _PANEL, _PANEL), rows.dtype), np.empty((2, _PANEL, dim), rows.dtype)
    t, inner, scaled, vt, y = small[0], small[1], small[2], tall[0], tall[1]
    kind = rows.dtype.type
    one, zero, minus_half, minus_one = kind(1.0), kind(0.0), kind(-0.5), kind(-1.0)
    for start in range((count - 1) // _PANEL * _PANEL, -1, -_PANEL):
        b, m, ld = min(_PANEL, count - start), dim - start, _PANEL
        v, corner = rows[start, start:], matrix[start, start:]
        _herk((_UPPER, _ADJOINT, b, m, 1.0, v, dim, 0.0, inner, ld))
        _compact_factor(inner, factors[start:], b, t)
        # W = M V T†
        _gemm((_PLAIN, _ADJOINT, m, b, b, one, v, dim, t, ld, zero, vt, dim))
        _hemm((_LEFT, _LOWER, m, b, one, corner, dim, vt, dim, zero, y, dim))
        # Y = W - V (T V† W) / 2
        _gemm((_ADJOINT, _PLAIN, b, b, m, one, vt, dim, y, dim, zero, scaled, ld))
        _gemm((_PLAIN, _PLAIN, m, b, b, minus_half, v, dim, scaled, ld, one, y, dim))
        # M <- (I - V T V†) M (I - V T V†)† = M - V Y† - Y V†
        _her2k((_LOWER, _PLAIN, m, b, minus_one, v, dim, y, dim, 1.0, corner, dim))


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
