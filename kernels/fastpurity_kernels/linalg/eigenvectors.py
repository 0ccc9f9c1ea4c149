"""Eigenvalues and eigenvectors of eight Hermitian matrices at once.

An n x n matrix is factorised as M = U D T D† U†. U = H_(n-1) … H_2 is a product of Householder
reflections, D is a diagonal of phases, and T is real and tridiagonal, with diagonal d_i and
off-diagonal e_i. QL steps give T = Rᵀ diag(λ) R, so the eigenvectors are the columns of U D Rᵀ.

The accuracy and the limit on the size of entries are those of the module `eigenvalues`.
"""

from typing import NamedTuple

from fastpurity_kernels.compiler.options import inlined, routine, step
from fastpurity_kernels.linalg.eigenvalues import (
    MAX_SWEEPS,
    clear_row,
    negligible_square,
    wilkinson_shift,
)
from fastpurity_kernels.linalg.reflections import TINY, phase_of, reflect_rows
from fastpurity_kernels.simd.lane_types import REAL, LaneArray, Mask
from fastpurity_kernels.simd.lanes import (
    any_lane,
    conj,
    element_of,
    fma,
    real_part,
    splat,
    sqrt,
    where,
)
from fastpurity_kernels.simd.memory import empty


class Eigensystem(NamedTuple):
    """The arrays of `solve_with_vectors`: its input, its results and its scratch."""

    matrix: LaneArray  # Its lower triangle is read, and destroyed.
    values: LaneArray  # The eigenvalues, in descending order.
    vectors: LaneArray  # Row k is the eigenvector of `values[k]`.
    rotation: LaneArray  # R
    off_diag: LaneArray  # The e_i², and later the e_i.
    work: LaneArray  # Two rows for a reflection, and one for the diagonal of D.


@routine
def new_eigensystem(field: object, n: int) -> Eigensystem:
    return Eigensystem(
        empty(field, (n, n)),
        empty(REAL, (n,)),
        empty(field, (n, n)),
        empty(REAL, (n, n)),
        empty(REAL, (n,)),
        empty(field, (3, n)),
    )


@inlined
def _tridiagonalise(system: Eigensystem) -> None:
    """Reduce the matrix to T, with the d_i in `values`, the e_i² in `off_diag` and D in `work[2]`.

    Row i of the matrix is overwritten by the complex conjugate of the reflector of H_i.
    """
    matrix, v, phases = system.matrix, system.work[0], system.work[2]
    n = len(matrix)
    phases[n - 1], system.off_diag[n - 1] = element_of(phases, 1.0), splat(0.0)
    for row in range(n - 1, 0, -1):
        system.values[row] = real_part(matrix[row, row])
        square, sign = clear_row(matrix, row, v, system.work[1])
        # (U† M U)[i - 1, i] = phase e_(i-1) at i = `row`, so D_(i-1) = phase D_i makes T real.
        phase = -sign if row > 1 else phase_of(v[0], sqrt(square), v)
        system.off_diag[row - 1], phases[row - 1] = square, phase * phases[row]
        for j in range(row):
            matrix[row, j] = conj(v[j])
    system.values[0] = real_part(matrix[0, 0])


@inlined
def _sweep(
    diagonal: LaneArray, off_diag: LaneArray, rotation: LaneArray, top: int, active: Mask
) -> None:
    """Take one QL step from row `top` on, and apply its Givens rotations to R.

    T - σ I = Q L is replaced by L Q + σ I. The shift σ is subtracted explicitly, because an
    implicit shift would be lost at an e_i of zero.
    """
    last = len(diagonal) - 1
    shift = wilkinson_shift(diagonal, top, off_diag[top] * off_diag[top])
    pivot, cosine, sine = diagonal[last] - shift, splat(1.0), splat(0.0)
    # With p = `pivot`, and c and s the cosine and sine of the previous rotation:
    #   g = c e_i,  h = c p,  r = √(p² + e_i²),  e_(i+1) <- s r
    #   c <- p / r,  s <- e_i / r
    #   p <- c (d_i - σ) - s g,  d_(i+1) <- h + s (c g + s (d_i - σ)) + σ
    for i in range(last - 1, top - 1, -1):
        entry, off = diagonal[i] - shift, off_diag[i]
        g, h = cosine * off, cosine * pivot
        square = fma(pivot, pivot, off * off)
        radius, rotates = sqrt(square), active & (square > TINY * TINY)
        off_diag[i + 1] = where(active, sine * radius, off_diag[i + 1])
        inverse = 1.0 / radius
        cosine, sine = where(rotates, pivot * inverse, 1.0), where(rotates, off * inverse, 0.0)
        pivot = fma(cosine, entry, -sine * g)
        moved = fma(sine, fma(cosine, g, sine * entry), h) + shift
        diagonal[i + 1] = where(active, moved, diagonal[i + 1])
        upper, lower = rotation[i], rotation[i + 1]
        for k in range(len(upper)):
            a, b = upper[k], lower[k]
            upper[k], lower[k] = fma(cosine, a, -sine * b), fma(sine, a, cosine * b)
    off_diag[top] = where(active, sine * pivot, off_diag[top])
    diagonal[top] = where(active, fma(cosine, pivot, shift), diagonal[top])


@inlined
def _sort(values: LaneArray, rows: LaneArray) -> None:
    """Sort `values` into descending order in each lane, and permute `rows` with them."""
    for i in range(1, len(values)):
        for j in range(i, 0, -1):
            a, b = values[j - 1], values[j]
            swapped = a < b
            if not any_lane(swapped):
                break
            values[j - 1], values[j] = where(swapped, b, a), where(swapped, a, b)
            upper, lower = rows[j - 1], rows[j]
            for k in range(len(upper)):
                a, b = upper[k], lower[k]
                upper[k], lower[k] = where(swapped, b, a), where(swapped, a, b)


@step
def _diagonalise(diagonal: LaneArray, off_diag: LaneArray, rotation: LaneArray) -> None:
    """Replace `diagonal` by T's descending eigenvalues, and fill R. `off_diag` holds the e_i²."""
    n, negligible = len(diagonal), negligible_square(diagonal, off_diag)
    for i in range(n):
        off_diag[i] = sqrt(off_diag[i])
        for k in range(n):
            rotation[i, k] = splat(1.0 if i == k else 0.0)
    for top in range(n - 1):
        for _ in range(MAX_SWEEPS):
            active = off_diag[top] * off_diag[top] > negligible
            if not any_lane(active):
                break
            _sweep(diagonal, off_diag, rotation, top, active)
    _sort(diagonal, rotation)


@step
def solve_with_vectors(system: Eigensystem) -> None:
    """Fill `system.values` and `system.vectors` from `system.matrix`."""
    n = len(system.values)
    _tridiagonalise(system)
    _diagonalise(system.values, system.off_diag, system.rotation)
    for k in range(n):
        for i in range(n):
            # Adding 0 turns -0 into +0. A converged lane is rotated by the identity while others
            # go on, which can change the sign of a zero.
            system.vectors[k, i] = system.work[2, i] * (system.rotation[k, i] + 0.0)
    # The eigenvectors are the rows of (R D) H_2ᵀ … H_(n-1)ᵀ. The reflector of Hᵀ is conj(v).
    for row in range(2, n):
        reflect_rows(system.vectors, n, row, system.matrix[row])
