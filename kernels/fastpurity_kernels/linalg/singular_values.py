"""Singular values s_0 ≥ s_1 ≥ … of eight matrices at once.

Householder reflections from both sides leave an upper bidiagonal matrix B, with diagonal a_i and
superdiagonal b_i (Golub-Kahan bidiagonalisation). `squares` holds a_0², b_0², a_1², b_1², ….
The tridiagonal matrix with zero diagonal and off-diagonal a_0, b_0, a_1, … has the eigenvalues
±s_i. B Bᵀ has half that size and the eigenvalues s_i², and is used where no s_i loses its digits.

The accuracy and the limit on the size of entries are those of the module `eigenvalues`.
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

# If s_i² / s_0² is above this, the root of the computed s_i² is good to a few 1e-14 of the norm.
_MIN_SQUARE_RATIO = 1e-4
_MAX_GRAM_ROWS = 16  # A larger matrix too often has two singular values below that ratio.


@inlined
def _clear_row(matrix: LaneArray, row: int, columns: int, v: LaneArray) -> Lanes:
    """Reflect from the right, so that `row` is zero before column `columns - 1`.

    Returns a_row², the square of the entry that remains. Only the rows above are written.
    """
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
    """Reflect from the left, so that `column` is zero above row `rows - 1`.

    Returns b_(rows-1)², the square of the entry that remains. Only the columns before are written.
    """
    square = splat(0.0)
    for i in range(rows):
        v[i] = matrix[i, column]
        square = real_dot(v[i], v[i], square)
    if rows > 1:
        make_reflector(rows, v, square)
        # M <- H M = M - v (v† M)
        for j in range(column):
            overlap = element_of(matrix, 0.0)
            for i in range(rows):
                overlap = fma(conj(v[i]), matrix[i, j], overlap)
            for i in range(rows):
                matrix[i, j] = fma(-overlap, v[i], matrix[i, j])
    return square


@inlined
def _solve_by_gram(squares: LaneArray, values: LaneArray) -> Mask:
    """Fill the first half of `values` with the s_i, as roots of the eigenvalues of B Bᵀ.

    Squaring costs a small s_i its digits. The determinant restores the smallest one, so the mask
    that is returned marks the lanes in which no other is small.
    """
    rows = len(values) // 2
    found, off_squares = values[:rows], values[rows:]
    # (B Bᵀ)[i, i] = a_i² + b_i², and (B Bᵀ)[i, i + 1] = b_i a_(i+1).
    for i in range(rows - 1):
        found[i] = squares[2 * i] + squares[2 * i + 1]
        off_squares[i] = squares[2 * i + 1] * squares[2 * i + 2]
    found[rows - 1] = smallest = squares[2 * rows - 2]
    solve_tridiagonal(found, off_squares)
    floor = _MIN_SQUARE_RATIO * found[0]
    good = found[rows - 2] > floor
    # The smallest s_i² is det(B Bᵀ) = Π a_i², divided by all the other s_i².
    for i in range(rows - 1):
        smallest *= squares[2 * i] / found[i]
    smallest = minimum(smallest, found[rows - 2])
    found[rows - 1] = where(found[rows - 1] > floor, found[rows - 1], smallest)
    for i in range(rows):
        found[i] = sqrt(found[i])
    return good


@step
def solve_singular(matrix: LaneArray, v: LaneArray, values: LaneArray, squares: LaneArray) -> None:
    """Fill the first half of `values` with the descending singular values. Destroys the matrix.

    The matrix has no more rows than columns. `v` is scratch of the length and type of a row.
    `values` and the scratch `squares` are real, with two entries for each row of the matrix.
    """
    rows, columns = matrix.shape
    for row in range(rows - 1, -1, -1):
        size = columns - (rows - 1 - row)
        squares[2 * row] = _clear_row(matrix, row, size, v)
        if row:
            squares[2 * row - 1] = _clear_column(matrix, row, size - 1, v)
    good = _solve_by_gram(squares, values) if 2 <= rows <= _MAX_GRAM_ROWS else splat(0.0) > 0.0
    # The other lanes take s_i from the eigenvalues ±s_i, while `v` keeps the good results.
    if any_lane(~good):
        for i in range(rows):
            v[i] = element_of(v, values[i])
            values[i] = values[rows + i] = 0.0 * squares[0]  # A NaN must not pass for zero.
        solve_tridiagonal(values, squares)
        for i in range(rows):
            values[i] = where(good, real_part(v[i]), 0.5 * (values[i] - values[2 * rows - 1 - i]))
