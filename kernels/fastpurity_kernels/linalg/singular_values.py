"""Singular values of eight matrices at once, on the terms of `eigenvalues`.

Reflections from both sides leave a bidiagonal matrix B. Its entries, taken in turn, lie beside the
zero diagonal of a tridiagonal matrix whose eigenvalues are plus and minus the singular values.
Nothing is squared that would cost a small one its digits.
"""

from fastpurity_kernels.compiler.options import inlined, step
from fastpurity_kernels.linalg.eigenvalues import solve_tridiagonal
from fastpurity_kernels.linalg.reflections import make_reflector, reflect_rows
from fastpurity_kernels.simd.lane_types import LaneArray, Lanes, Mask
from fastpurity_kernels.simd.lanes import (
    any_lane,
    conj,
    element_of,
    fma,
    minimum,
    real_dot,
    real_part,
    splat,
    sqrt,
    where,
)

# A square above this share of the largest keeps its root to a few 1e-14 of the norm.
_LEAST_SQUARE = 1e-4
_MOST_SQUARED = 16  # A larger matrix too often has two small values.


@inlined
def _clear_row(matrix: LaneArray, row: int, columns: int, v: LaneArray) -> Lanes:
    square = splat(0.0)
    for j in range(columns):
        v[j] = conj(matrix[row, j])
        square = real_dot(v[j], v[j], square)
    if row:
        make_reflector(columns, v, square)
        reflect_rows(matrix, row, columns, v)
    return square


@inlined
def _clear_column(matrix: LaneArray, rows: int, column: int, v: LaneArray) -> Lanes:
    square = splat(0.0)
    for i in range(rows):
        v[i] = matrix[i, column]
        square = real_dot(v[i], v[i], square)
    if rows > 1:
        make_reflector(rows, v, square)
        for j in range(column):
            overlap = element_of(matrix, 0.0)
            for i in range(rows):
                overlap = fma(conj(v[i]), matrix[i, j], overlap)
            for i in range(rows):
                matrix[i, j] = fma(-overlap, v[i], matrix[i, j])
    return square


@inlined
def _by_squares(squares: LaneArray, values: LaneArray) -> Mask:
    """The first half of `values` from B Bᵀ, which has half the size. Returns where they are good.

    Squaring costs a small value its digits, but the determinant gives the least one back.
    """
    rows = len(values) // 2
    found, beside = values[:rows], values[rows:]
    for i in range(rows - 1):
        found[i] = squares[2 * i] + squares[2 * i + 1]
        beside[i] = squares[2 * i + 1] * squares[2 * i + 2]
    found[rows - 1] = least = squares[2 * rows - 2]
    solve_tridiagonal(found, beside)
    floor = _LEAST_SQUARE * found[0]
    good = found[rows - 2] > floor
    for i in range(rows - 1):
        least *= squares[2 * i] / found[i]
    least = minimum(least, found[rows - 2])
    found[rows - 1] = where(found[rows - 1] > floor, found[rows - 1], least)
    for i in range(rows):
        found[i] = sqrt(found[i])
    return good


@step
def solve_singular(matrix: LaneArray, v: LaneArray, values: LaneArray, squares: LaneArray) -> None:
    """The first half of `values` becomes the descending singular values. Destroys the matrix.

    It has no more rows than columns. `v` is scratch for a row of it, and the last two are real
    and twice as long as it has rows.
    """
    rows, columns = matrix.shape
    for row in range(rows - 1, -1, -1):
        size = columns - (rows - 1 - row)
        squares[2 * row] = _clear_row(matrix, row, size, v)
        if row:
            squares[2 * row - 1] = _clear_column(matrix, row, size - 1, v)
    good = _by_squares(squares, values) if 2 <= rows <= _MOST_SQUARED else splat(0.0) > 0.0
    if any_lane(~good):
        for i in range(rows):
            v[i] = element_of(v, values[i])
            values[i] = values[rows + i] = 0.0 * squares[0]  # A NaN must not pass for zero.
        solve_tridiagonal(values, squares)
        for i in range(rows):
            values[i] = where(good, real_part(v[i]), 0.5 * (values[i] - values[2 * rows - 1 - i]))
