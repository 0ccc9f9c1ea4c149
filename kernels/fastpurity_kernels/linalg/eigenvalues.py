"""Eigenvalues of eight Hermitian matrices at once. LAPACK's call overhead dwarfs a small one.

Householder reflections reduce each matrix to a tridiagonal T, which QL steps then diagonalise.
`diagonal[i]` is d_i = T[i, i], and `squares[i]` is e_i², where e_i = |T[i, i + 1]|.

Errors are a few ulp of the largest eigenvalue. A lane that has converged is left alone, so its
result does not depend on the other lanes. Entries must be of the order of 1, or less.
"""

import sys

from fastpurity_kernels.compiler.options import inlined, step
from fastpurity_kernels.linalg.reflections import TINY, make_reflector, reflect_hermitian
from fastpurity_kernels.simd.lane_types import LaneArray, Lanes, Mask
from fastpurity_kernels.simd.lanes import (
    any_lane,
    conj,
    element_of,
    fma,
    maximum,
    minimum,
    real_dot,
    real_part,
    splat,
    sqrt,
    where,
)

_EPSILON = sys.float_info.epsilon
MAX_SWEEPS = 50  # The limit on QL steps for one eigenvalue. Two or three are usual.


@inlined
def wilkinson_shift(diagonal: LaneArray, top: int, square: Lanes) -> Lanes:
    """The eigenvalue of T's 2 x 2 submatrix at row t = `top` that is nearer to d_t.

    With δ = (d_(t+1) - d_t) / 2 and e² = `square`, it is d_t - e² / (δ + sign(δ) √(δ² + e²)).
    """
    half = 0.5 * (diagonal[top + 1] - diagonal[top])
    root = sqrt(fma(half, half, square))
    return diagonal[top] - square / (half + where(half < 0.0, -root, root))


@inlined
def _sweep(diagonal: LaneArray, squares: LaneArray, top: int, active: Mask, tiny: Lanes) -> Lanes:
    """Take one QL step without square roots (Reinsch 1973), and return its shift σ.

    From row `top` on, T - σ I = Q L is replaced by L Q. The shift is not added back. A pivot
    whose size is below `tiny` is replaced by `tiny`, because the step divides by it.
    """
    shift = where(active, wilkinson_shift(diagonal, top, squares[top]), 0.0)
    last = len(diagonal) - 1
    pivot = diagonal[last] - shift
    pivot = where(abs(pivot) < tiny, tiny, pivot)
    scaled, sine2 = pivot, splat(0.0)
    # With g = `pivot`, h = `scaled`, and s_i the sine of the rotation of rows i and i + 1:
    #   r² = g h + e_i²,  s_i² = e_i² / r²
    #   e_(i+1)² <- s_(i+1)² r²,  d_(i+1) <- h + s_i² (h + d_i - σ)
    #   g <- d_i - σ - e_i² / g,  h <- g (1 - s_i²)
    for i in range(last - 1, top - 1, -1):
        square, entry = squares[i], diagonal[i] - shift
        product = pivot * scaled
        radius2 = product + square
        inverse = 1.0 / radius2
        squares[i + 1] = where(active, sine2 * radius2, squares[i + 1])
        sine2 = square * inverse
        diagonal[i + 1] = where(active, fma(sine2, scaled + entry, scaled), diagonal[i + 1])
        pivot = entry - square / pivot
        pivot = where(abs(pivot) < tiny, tiny, pivot)
        scaled = pivot * (product * inverse)
    squares[top] = where(active, sine2 * pivot * scaled, squares[top])
    diagonal[top] = where(active, scaled, diagonal[top])
    return shift


@inlined
def sort_descending(values: LaneArray) -> None:
    """Sort each lane in place, by an insertion sort with no branches."""
    for i in range(1, len(values)):
        carried = values[i]
        for j in range(i, 0, -1):
            values[j], carried = minimum(carried, values[j - 1]), maximum(carried, values[j - 1])
        values[0] = carried


@inlined
def negligible_square(diagonal: LaneArray, squares: LaneArray) -> Lanes:
    """The bound ε² max(d_i² + e_i²), below which an e_i² is only rounding error."""
    norm2 = splat(TINY)
    for i in range(len(diagonal)):
        norm2 = maximum(fma(diagonal[i], diagonal[i], squares[i]), norm2)
    return norm2 * (_EPSILON * _EPSILON)


@step
def solve_tridiagonal(diagonal: LaneArray, squares: LaneArray) -> None:
    """Replace `diagonal` by the descending eigenvalues of T.

    `squares` holds the e_i², and is destroyed. It is as long as `diagonal`: its last entry is
    scratch.
    """
    size = len(diagonal)
    squares[size - 1] = splat(0.0)
    negligible = negligible_square(diagonal, squares)
    tiny = sqrt(negligible) * 0.125
    total_shift = splat(0.0)
    for top in range(size):
        for _ in range(MAX_SWEEPS):
            active = squares[top] > negligible
            if not any_lane(active):
                break
            total_shift += _sweep(diagonal, squares, top, active, tiny)
        diagonal[top] += total_shift
    sort_descending(diagonal)


@inlined
def clear_row(matrix: LaneArray, row: int, v: LaneArray, work: LaneArray) -> tuple[Lanes, Lanes]:
    """Take one step of the Householder reduction, which leaves `row` one off-diagonal entry.

    With x the column above the diagonal entry of `row`, `v` becomes the reflector for which
    H x = -phase ‖x‖ (0, …, 0, 1), and the submatrix M of the rows above becomes H M H. Returns ‖x‖²
    and the phase; `row` itself is not written. Row 1 needs no reflection: `v` is x and the phase 1.
    """
    square, phase = splat(0.0), element_of(v, 1.0)
    for j in range(row):
        v[j] = conj(matrix[row, j])
        square = real_dot(v[j], v[j], square)
    if row > 1:
        phase = make_reflector(row, v, square)
        reflect_hermitian(matrix, row, v, work)
    return square, phase


@step
def solve_hermitian(
    matrix: LaneArray, vectors: LaneArray, values: LaneArray, squares: LaneArray
) -> None:
    """Fill `values` with the descending eigenvalues of a Hermitian matrix.

    Only its lower triangle is read, and that is destroyed. `vectors` (two rows, of the matrix's
    type) and `squares` (one real row) are scratch.
    """
    for row in range(len(matrix) - 1, 0, -1):
        values[row] = real_part(matrix[row, row])
        squares[row - 1] = clear_row(matrix, row, vectors[0], vectors[1])[0]
    values[0] = real_part(matrix[0, 0])
    solve_tridiagonal(values, squares)


@inlined
def normalise(spectrum: LaneArray) -> None:
    """Scale a spectrum to sum 1. An eigenvalue that rounding left below zero becomes zero."""
    total = splat(0.0)
    for k in range(len(spectrum) - 1, -1, -1):
        spectrum[k] = maximum(spectrum[k], 0.0)
        total += spectrum[k]
    for k in range(len(spectrum)):
        spectrum[k] /= total
