"""Householder reflections H = I - v v†, with v† v = 2, of eight matrices at once.

The vector v is the reflector, and H acts on the first `size` rows or columns. A Hermitian matrix M
is held in its lower triangle. Reflecting it takes one product with a vector and one rank-2 update:

    H M H = M + v q† + q v†,  where the partner of v is q = (v† M v / 2) v - M v

`rotations.householder_single` repeats this arithmetic bit for bit, so the two must change together.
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

_PANEL = 32  # The number of columns that `update_and_multiply` takes at a time.
#: A vector whose squared norm is below this counts as zero, so that no product underflows.
TINY = 1e-100


@inlined
def phase_of(entry: Lanes, modulus: Lanes, like: LaneArray) -> Lanes:
    """The phase `entry / modulus`, or 1 if the entry is negligible. `like` gives the type."""
    return where(modulus > TINY, entry / modulus, element_of(like, 1.0))


@inlined
def make_reflector(size: int, v: LaneArray, square: Lanes) -> Lanes:
    """Replace the vector x in `v` by the reflector that sends x to the last axis, e.

    `square` is ‖x‖². Returns the phase of x's last entry, x_e. If x is negligible, v is 0.
    Otherwise v = (x + phase ‖x‖ e) / √(‖x‖ (‖x‖ + |x_e|)), and H x = -phase ‖x‖ e.
    """
    norm, modulus = sqrt(square), sqrt(abs2(v[size - 1]))
    phase = phase_of(v[size - 1], modulus, v)
    v[size - 1] = phase * (modulus + norm)
    scale = where(square > TINY, 1.0 / sqrt(norm * (norm + modulus)), 0.0)
    for j in range(size):
        v[j] *= scale
    return phase


@inlined
def multiply_row(matrix: LaneArray, i: int, v: LaneArray, q: LaneArray) -> None:
    """Accumulate the terms of q = M v from row i of the triangle. Call it for i = 0, 1, …."""
    entry = v[i]
    total = real_part(matrix[i, i]) * entry
    for j in range(i):
        total = fma(matrix[i, j], v[j], total)
        q[j] = fma(conj(matrix[i, j]), entry, q[j])
    q[i] = total


@inlined
def make_partner(size: int, v: LaneArray, q: LaneArray, overlap_beyond: Lanes) -> Lanes:
    """Replace M v, which `q` holds, by the partner (v† M v / 2) v - M v. Returns v† M v / 2.

    If M is a direct sum that goes on past `size`, `overlap_beyond` is what the second summand adds
    to v† M v.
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
    """Replace row i of M by that of M + v q† + q v†."""
    entry, partner = v[i], q[i]
    for j in range(i):
        matrix[i, j] = fma(entry, conj(q[j]), fma(partner, conj(v[j]), matrix[i, j]))
    matrix[i, i] = element_of(matrix, real_dot(entry + entry, partner, real_part(matrix[i, i])))


@inlined
def update_and_multiply(matrix: LaneArray, size: int, last: LaneArray, this: LaneArray) -> None:
    """Finish one reflection and start the next, in one pass over the matrix.

    `last` and `this` each hold a pair (v, q). The result is that of `update_row` with `last` and
    then `multiply_row` with `this`, for every row. The columns are taken a panel at a time, so that
    the vectors stay in the L1 cache.
    """
    for i in range(size):
        diagonal = real_dot(last[0, i] + last[0, i], last[1, i], real_part(matrix[i, i]))
        matrix[i, i], this[1, i] = element_of(matrix, diagonal), diagonal * this[0, i]
    for left in range(0, size, _PANEL):
        for i in range(left + 1, size):
            entry, partner, factor, total = last[0, i], last[1, i], this[0, i], this[1, i]
            # With unsigned indices, Numba omits its test for a negative index.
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
    """Write the new last row of H (M ⊕ value) H, as in equation (7) of docs/method.md.

    v[size] must be real. `q` holds M v, and becomes the partner for `update_row`, which the rows
    above still need. The zeros in the last row of M ⊕ value are neither stored nor multiplied.
    """
    last = real_part(v[size])
    # With s = `size` and M' = M ⊕ value, the partner ends in q_s = v_s (v† M' v / 2 - value).
    partner = last * (make_partner(size, v, q, value * last * last) - value)
    # Adding 0 turns -0 into 0, so that the state I/N has the same bits in a batch as drawn alone.
    zero = element_of(matrix, 0.0)
    for j in range(size):
        matrix[size, j] = fma(last, conj(q[j]), fma(partner, conj(v[j]), zero))
    matrix[size, size] = element_of(matrix, fma(last + last, partner, value))


@inlined
def reflect_rows(matrix: LaneArray, rows: int, size: int, v: LaneArray) -> None:
    """M <- M H = M - (M v) v†, in the first `rows` rows of a general matrix."""
    for i in range(rows):
        overlap = element_of(matrix, 0.0)
        for j in range(size):
            overlap = fma(matrix[i, j], v[j], overlap)
        for j in range(size):
            matrix[i, j] = fma(-overlap, conj(v[j]), matrix[i, j])
