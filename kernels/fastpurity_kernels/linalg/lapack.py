"""Products of large matrices, by LAPACK and BLAS.

They read a C-ordered matrix as its transpose: their columns are the rows here, and their lower
triangle is the upper one. They take a slice by its first entry and the length of a whole row.
"""

import numpy as np

from fastpurity_kernels.compiler.fortran import routine_named
from fastpurity_kernels.compiler.options import routine
from fastpurity_kernels.simd.lane_types import Array

_WORK = 64  # Columns of workspace, which LAPACK needs to take its blocked route.
_BLOCK = 32  # Reflectors that are applied together.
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
    """Turn reflectors, stored as a QR factorisation leaves them, into orthonormal rows."""
    count, dim = rows.shape
    work = np.empty(_WORK * dim, rows.dtype)
    _ungqr((dim, count, count, rows, dim, factors, work, len(work), 0))


@routine
def sum_projectors(rows: Array, total: Array) -> None:
    """The upper triangle of `total` becomes the sum of conj(row) ⊗ row."""
    count, dim = rows.shape
    _herk((_LOWER, _PLAIN, dim, count, 1.0, rows, dim, 0.0, total, dim))


@routine
def _compact_factor(gram: Array, factors: Array, size: int, triangle: Array) -> None:
    """T, such that the product of a block of reflectors V is 1 - V T V†. `gram` is V† V."""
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
    """Turn the diagonal `matrix` into Q matrix Q†, in its upper triangle, without forming Q.

    Q is the product of the reflectors in `rows`, each of which is 1 on the diagonal and 0 before
    it. The last block goes first, so each touches only a trailing corner M, which becomes
    M - V Y† - Y V† with W = M V T† and Y = W - V T V† W / 2.
    """
    count, dim = rows.shape
    small, tall = np.empty((3, _BLOCK, _BLOCK), rows.dtype), np.empty((2, _BLOCK, dim), rows.dtype)
    t, inner, scaled, vt, y = small[0], small[1], small[2], tall[0], tall[1]
    kind = rows.dtype.type
    one, zero, less_half, less_one = kind(1.0), kind(0.0), kind(-0.5), kind(-1.0)
    for start in range((count - 1) // _BLOCK * _BLOCK, -1, -_BLOCK):
        b, m, ld = min(_BLOCK, count - start), dim - start, _BLOCK
        v, corner = rows[start, start:], matrix[start, start:]
        _herk((_UPPER, _ADJOINT, b, m, 1.0, v, dim, 0.0, inner, ld))
        _compact_factor(inner, factors[start:], b, t)
        _gemm((_PLAIN, _ADJOINT, m, b, b, one, v, dim, t, ld, zero, vt, dim))
        _hemm((_LEFT, _LOWER, m, b, one, corner, dim, vt, dim, zero, y, dim))
        _gemm((_ADJOINT, _PLAIN, b, b, m, one, vt, dim, y, dim, zero, scaled, ld))
        _gemm((_PLAIN, _PLAIN, m, b, b, less_half, v, dim, scaled, ld, one, y, dim))
        _her2k((_LOWER, _PLAIN, m, b, less_one, v, dim, y, dim, 1.0, corner, dim))


@routine
def gram_eigenvalues(left: Array, right: Array) -> Array:
    """The ascending eigenvalues of A A†, for the complex product A = left @ right."""
    rows, dim = left.shape
    product, gram = np.empty((rows, dim), left.dtype), np.empty((rows, rows), left.dtype)
    _gemm((_PLAIN, _PLAIN, dim, rows, dim, 1.0 + 0j, right, dim, left, dim, 0j, product, dim))
    _herk((_LOWER, _ADJOINT, rows, dim, 1.0, product, dim, 0.0, gram, rows))
    values, work = np.empty(rows), np.empty(_WORK * rows, left.dtype)
    reals, failed = np.empty(3 * rows), np.empty(1, np.int32)
    _heev((_PLAIN, _LOWER, rows, gram, rows, values, work, len(work), reals, failed))
    if failed[0]:
        raise RuntimeError("LAPACK's eigenvalues did not converge")
    return values
