"""Eigenvalues of eight Hermitian matrices at once. LAPACK's call overhead dwarfs a small one.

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
MOST_SWEEPS = 50  # Two or three are usual.


@inlined
def wilkinson_shift(diagonal: LaneArray, top: int, square: Lanes) -> Lanes:
    """The eigenvalue of the 2 x 2 block at `top` that is nearer to its first entry."""
    half = 0.5 * (diagonal[top + 1] - diagonal[top])
    root = sqrt(fma(half, half, square))
    return diagonal[top] - square / (half + where(half < 0.0, -root, root))


@inlined
def _sweep(diagonal: LaneArray, squares: LaneArray, top: int, active: Mask, tiny: Lanes) -> Lanes:
    """One QL step without square roots (Reinsch 1973) on rows `top` on. Returns its shift."""
    shift = where(active, wilkinson_shift(diagonal, top, squares[top]), 0.0)
    last = len(diagonal) - 1
    pivot = diagonal[last] - shift
    pivot = where(abs(pivot) < tiny, tiny, pivot)
    scaled, sine2 = pivot, splat(0.0)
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
    for i in range(1, len(values)):
        carried = values[i]
        for j in range(i, 0, -1):
            values[j], carried = minimum(carried, values[j - 1]), maximum(carried, values[j - 1])
        values[0] = carried


@inlined
def negligible_square(diagonal: LaneArray, squares: LaneArray) -> Lanes:
    """An off-diagonal entry whose square is below this is a rounding error of the norm."""
    norm2 = splat(TINY)
    for i in range(len(diagonal)):
        norm2 = maximum(fma(diagonal[i], diagonal[i], squares[i]), norm2)
    return norm2 * (_EPSILON * _EPSILON)


@step
def solve_tridiagonal(diagonal: LaneArray, squares: LaneArray) -> None:
    """Replace `diagonal` by the eigenvalues, descending.

    `squares[i]` is the square of the entry between rows i and i + 1. It is as long as
    `diagonal`, and is destroyed.
    """
    size = len(diagonal)
    squares[size - 1] = splat(0.0)
    negligible = negligible_square(diagonal, squares)
    tiny = sqrt(negligible) * 0.125
    shifted = splat(0.0)
    for top in range(size):
        for _ in range(MOST_SWEEPS):
            active = squares[top] > negligible
            if not any_lane(active):
                break
            shifted += _sweep(diagonal, squares, top, active, tiny)
        diagonal[top] += shifted
    sort_descending(diagonal)


@inlined
def clear_row(matrix: LaneArray, row: int, v: LaneArray, work: LaneArray) -> tuple[Lanes, Lanes]:
    """Reflect the rows above by `v`, so that `row` has one off-diagonal entry.

    Returns the square of that entry and, past row 1, the phase of minus its conjugate.
    """
    square, sign = splat(0.0), element_of(v, 1.0)
    for j in range(row):
        v[j] = conj(matrix[row, j])
        square = real_dot(v[j], v[j], square)
    if row > 1:
        sign = make_reflector(row, v, square)
        reflect_hermitian(matrix, row, v, work)
    return square, sign


@step
def solve_hermitian(
    matrix: LaneArray, vectors: LaneArray, values: LaneArray, squares: LaneArray
) -> None:
    """Descending eigenvalues from the lower triangle, which is destroyed.

    `vectors` (two rows, of the matrix's type) and `squares` (one real row) are scratch.
    """
    for row in range(len(matrix) - 1, 0, -1):
        values[row] = real_part(matrix[row, row])
        squares[row - 1] = clear_row(matrix, row, vectors[0], vectors[1])[0]
    values[0] = real_part(matrix[0, 0])
    solve_tridiagonal(values, squares)


@inlined
def normalise(spectrum: LaneArray) -> None:
    """Scale to trace 1. An eigenvalue that rounding left below zero becomes zero."""
    total = splat(0.0)
    for k in range(len(spectrum) - 1, -1, -1):
        spectrum[k] = maximum(spectrum[k], 0.0)
        total += spectrum[k]
    for k in range(len(spectrum)):
        spectrum[k] /= total
