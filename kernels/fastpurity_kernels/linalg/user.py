"""The public `eigvalsh`, `eigh` and `svdvals`, for matrices of any type, strides and scale."""

import math

from fastpurity_kernels.compiler.array_types import output_check
from fastpurity_kernels.compiler.options import inlined, kernel
from fastpurity_kernels.linalg.eigenvalues import solve_hermitian
from fastpurity_kernels.linalg.eigenvectors import new_eigensystem, solve_with_vectors
from fastpurity_kernels.linalg.overlap import copied_if, is_same_view, may_overlap
from fastpurity_kernels.linalg.singular_values import solve_singular
from fastpurity_kernels.simd.batches import field_of, read, write
from fastpurity_kernels.simd.lane_types import REAL, WIDTH, Array, LaneArray, Lanes
from fastpurity_kernels.simd.lanes import (
    any_lane,
    element_of,
    from_bits,
    maximum,
    minimum,
    real_part,
    splat,
    to_bits,
    where,
)
from fastpurity_kernels.simd.memory import empty, flat_parts

_check_values, _check_vectors = output_check("values", 2), output_check("vectors", 3)
_EXPONENT = 0x7FF << 52  # The exponent bits of a double.


@inlined
def _scale(matrix: LaneArray, lower_only: bool) -> Lanes:
    """Divide the matrix by the power of two that brings its largest entry near 1, which is exact.

    Returns that power. A matrix that is not finite becomes zero, and NaN is returned for it.
    """
    numbers, (rows, columns) = flat_parts(matrix), matrix.shape
    parts = len(numbers) // (rows * columns)
    # `zero` sums 0 x over the entries x, so it is NaN if any of them is not finite.
    largest, zero = splat(2.0**-1000), splat(0.0)
    for i in range(rows):
        start, row_max, row_zero = i * columns * parts, splat(0.0), splat(0.0)
        for k in range(start, start + (i + 1 if lower_only else columns) * parts):
            row_max, row_zero = maximum(abs(numbers[k]), row_max), row_zero + numbers[k] * 0.0
        largest, zero = maximum(row_max, largest), zero + row_zero
    exponent, finite = to_bits(minimum(largest, 2.0**1000)) & _EXPONENT, zero == 0.0
    # 2^e has the biased exponent 1023 + e, so 2^-e has 2046 minus that.
    factor = from_bits((0x7FE << 52) - exponent)
    for i in range(rows):
        for j in range(i + 1 if lower_only else columns):
            matrix[i, j] *= factor
    if any_lane(~finite):
        for k in range(len(numbers)):
            numbers[k] = where(finite, numbers[k], 0.0)
    return where(finite, from_bits(exponent), math.nan)


@inlined
def load_hermitian(a: Array, first: int, matrix: LaneArray) -> Lanes:
    """Load the lower triangles of a block, each divided by the scale that is returned."""
    for i in range(len(matrix)):
        for j in range(i):
            matrix[i, j] = read(a, first, (i, j))
        matrix[i, i] = element_of(matrix, real_part(read(a, first, (i, i))))
    return _scale(matrix, True)


@inlined
def _write_ascending(descending: LaneArray, scale: Lanes, values: Array, first: int) -> None:
    for k in range(len(descending)):
        write(values, first, (k,), descending[len(descending) - 1 - k] * scale)


@inlined
def _checked_count(a: Array, values: Array) -> int:
    """Check the arguments, and return the number of matrices, or 0 if they are 0 x 0."""
    _check_values(a, values)
    if a.shape[1] != a.shape[2] or values.shape != a.shape[:2]:
        raise ValueError("a must have shape (count, n, n), and values (count, n)")
    return len(a) if a.size else 0


@inlined
def _check_separate(values: Array, vectors: Array) -> None:
    """Raise ValueError if the two outputs share an entry.

    Arrays that only interleave are allowed. To tell them apart, `values` is filled with ones and
    `vectors` with NaN, and the ones must survive.
    """
    count, n = values.shape if may_overlap(values, vectors) else (0, 0)
    for index in range(count):
        for i in range(n):
            values[index, i] = 1
    for index in range(count):
        for i in range(n):
            for k in range(n):
                vectors[index, i, k] = math.nan
    for index in range(count):
        for i in range(n):
            if values[index, i] != 1:
                raise ValueError("values and vectors must not overlap")


@kernel
def eigvalsh(a: Array, values: Array) -> None:
    """Fill `values` with the ascending eigenvalues of Hermitian matrices.

    Parameters
    ----------
    a : ndarray of shape ``(count, n, n)``
        Real or complex, with any strides. Only the lower triangle is read.
    values : ndarray of shape ``(count, n)``
        In either precision.
    """
    count, n = _checked_count(a, values), a.shape[1]
    source = copied_if(may_overlap(a, values), a)
    matrix, reals = empty(field_of(a), (n + 2, n)), empty(REAL, (2, n))
    for first in range(0, count, WIDTH):
        scale = load_hermitian(source, first, matrix[:n])
        solve_hermitian(matrix[:n], matrix[n:], reals[0], reals[1])
        _write_ascending(reals[0], scale, values, first)


@kernel
def eigh(a: Array, values: Array, vectors: Array) -> None:
    """Fill `values` with ascending eigenvalues, and the columns of `vectors` with eigenvectors.

    Parameters
    ----------
    a, values
        As in `eigvalsh`.
    vectors : ndarray of shape ``(count, n, n)``
        Complex if `a` is.
    """
    _check_vectors(a, vectors)
    count, n = _checked_count(a, values), a.shape[1]
    if vectors.shape != a.shape:
        raise ValueError("vectors must have the shape of a")
    is_overwritten = may_overlap(a, vectors) and not is_same_view(a, vectors)
    # If the outputs may overlap, the check below writes to `vectors`, which may be `a` itself.
    source = copied_if(is_overwritten or may_overlap(a, values) or may_overlap(values, vectors), a)
    _check_separate(values, vectors)
    system = new_eigensystem(field_of(a), n)
    for first in range(0, count, WIDTH):
        scale = load_hermitian(source, first, system.matrix)
        solve_with_vectors(system)
        _write_ascending(system.values, scale, values, first)
        one_or_nan = scale / scale
        for i in range(n):
            for k in range(n):
                write(vectors, first, (i, k), system.vectors[n - 1 - k, i] * one_or_nan)


@kernel
def svdvals(a: Array, values: Array) -> None:
    """Fill `values` with descending singular values.

    Parameters
    ----------
    a : ndarray of shape ``(count, m, n)``
        Real or complex, with any strides.
    values : ndarray of shape ``(count, min(m, n))``
        In either precision.
    """
    _check_values(a, values)
    count, m, n = a.shape
    rows, columns = min(m, n), max(m, n)
    if values.shape != (count, rows):
        raise ValueError("values must have shape (count, min(m, n)), where a has (count, m, n)")
    source = copied_if(may_overlap(a, values), a)
    matrix, reals = empty(field_of(a), (rows + 1, columns)), empty(REAL, (2, 2 * rows))
    for first in range(0, count if rows else 0, WIDTH):
        for i in range(m):
            for j in range(n):
                matrix[(i, j) if m <= n else (j, i)] = read(source, first, (i, j))
        scale = _scale(matrix[:rows], False)
        solve_singular(matrix[:rows], matrix[rows], reals[0], reals[1])
        for k in range(rows):
            write(values, first, (k,), reals[0, k] * scale)
