"""Householder reflections H = I - v v†, with |v|² = 2, of the leading block of a matrix of lanes.

A Hermitian matrix is held in its lower triangle. H M H = M + v q† + q v†, where
q = (v† M v / 2) v - M v: one product with a vector, then one rank-2 update.
"""

from numba import uint64

from fastpurity_kernels.compiler.options import inlined
from fastpurity_kernels.simd.lane_types import LaneArray, Lanes
from fastpurity_kernels.simd.lanes import (
    abs2,
    conj,
    element_of,
    fma,
    real_dot,
    real_part,
    splat,
    sqrt,
    where,
)

_PANEL = 32
#: A vector whose square is below this counts as zero, which keeps every product from underflowing.
TINY = 1e-100


@inlined
def phase_of(entry: Lanes, modulus: Lanes, like: LaneArray) -> Lanes:
    return where(modulus > TINY, entry / modulus, element_of(like, 1.0))


@inlined
def make_reflector(size: int, v: LaneArray, square: Lanes) -> Lanes:
    """Turn a vector of that square into the reflector that sends it to the last axis.

    It arrives there with minus the phase that is returned.
    """
    norm, modulus = sqrt(square), sqrt(abs2(v[size - 1]))
    sign = phase_of(v[size - 1], modulus, v)
    v[size - 1] = sign * (modulus + norm)
    scale = where(square > TINY, 1.0 / sqrt(norm * (norm + modulus)), 0.0)
    for j in range(size):
        v[j] *= scale
    return sign


@inlined
def multiply_row(matrix: LaneArray, i: int, v: LaneArray, q: LaneArray) -> None:
    """Row i's share of q = M v. Rows must come in order."""
    entry = v[i]
    total = real_part(matrix[i, i]) * entry
    for j in range(i):
        total = fma(matrix[i, j], v[j], total)
        q[j] = fma(conj(matrix[i, j]), entry, q[j])
    q[i] = total


@inlined
def make_partner(size: int, v: LaneArray, q: LaneArray, overlap_beyond: Lanes) -> Lanes:
    """Turn M v into q, and return v† M v / 2.

    If M goes on past `size` as a direct sum, `overlap_beyond` is that part's share of v† M v.
    """
    overlap = overlap_beyond
    for i in range(size):
        overlap += real_dot(v[i], q[i], 0.0)
    overlap *= 0.5
    for i in range(size):
        q[i] = fma(overlap, v[i], -q[i])
    return overlap


@inlined
def update_row(matrix: LaneArray, i: int, v: LaneArray, q: LaneArray) -> None:
    """Row i of M + v q† + q v†."""
    entry, partner = v[i], q[i]
    for j in range(i):
        matrix[i, j] = fma(entry, conj(q[j]), fma(partner, conj(v[j]), matrix[i, j]))
    matrix[i, i] = element_of(matrix, real_dot(entry + entry, partner, real_part(matrix[i, i])))


@inlined
def update_and_multiply(matrix: LaneArray, size: int, last: LaneArray, this: LaneArray) -> None:
    """`update_row` and then `multiply_row` for every row, each with its own (v, q), in one pass.

    It goes a panel of columns at a time, so that the vectors stay in the first cache.
    """
    for i in range(size):
        diagonal = real_dot(last[0, i] + last[0, i], last[1, i], real_part(matrix[i, i]))
        matrix[i, i], this[1, i] = element_of(matrix, diagonal), diagonal * this[0, i]
    for left in range(0, size, _PANEL):
        for i in range(left + 1, size):
            entry, partner, factor, total = last[0, i], last[1, i], this[0, i], this[1, i]
            # Unsigned indices spare the test for a negative one.
            for j in range(uint64(left), uint64(min(left + _PANEL, i))):
                value = fma(entry, conj(last[1, j]), fma(partner, conj(last[0, j]), matrix[i, j]))
                matrix[i, j], total = value, fma(value, this[0, j], total)
                this[1, j] = fma(conj(value), factor, this[1, j])
            this[1, i] = total


@inlined
def reflect_hermitian(matrix: LaneArray, size: int, v: LaneArray, q: LaneArray) -> None:
    """M <- H M H. `q` is scratch."""
    for i in range(size):
        multiply_row(matrix, i, v, q)
    make_partner(size, v, q, splat(0.0))
    for i in range(size):
        update_row(matrix, i, v, q)


@inlined
def extend(matrix: LaneArray, size: int, value: Lanes, v: LaneArray, q: LaneArray) -> None:
    """The new last row of H (M ⊕ value) H, where v[size] is real and `q` holds M v.

    The rows above still need `update_row`. The zeros of the new row cost nothing.
    """
    last = real_part(v[size])
    partner = last * (make_partner(size, v, q, value * last * last) - value)
    for j in range(size):
        matrix[size, j] = conj(fma(last, q[j], partner * v[j]))
    matrix[size, size] = element_of(matrix, fma(last + last, partner, value))


@inlined
def reflect_rows(matrix: LaneArray, rows: int, size: int, v: LaneArray) -> None:
    """M <- M H, in the first `rows`."""
    for i in range(rows):
        overlap = element_of(matrix, 0.0)
        for j in range(size):
            overlap = fma(matrix[i, j], v[j], overlap)
        for j in range(size):
            matrix[i, j] = fma(-overlap, conj(v[j]), matrix[i, j])
