"""Householder reflections H = I - v v†, with |v|² = 2, of the leading block of a matrix of lanes.

A Hermitian matrix is held in its lower triangle. H M H = M + v q† + q v†, where
q = (v† M v / 2) v - M v: one product with a vector, then one rank-2 update.
"""

from fastpurity_kernels.compiler.options import inlined
from fastpurity_kernels.simd.lane_types import LaneArray, Lanes
from fastpurity_kernels.simd.lanes import conj, element_of, fma, real_dot, real_part


@inlined
def reflect_hermitian(
    matrix: LaneArray, size: int, v: LaneArray, q: LaneArray, overlap_beyond: Lanes
) -> Lanes:
    """M <- H M H. Leaves q in `q`, and returns v† M v / 2.

    If M goes on past `size` as a direct sum, `overlap_beyond` is that part's share of v† M v.
    """
    for i in range(size):
        entry = v[i]
        total = real_part(matrix[i, i]) * entry
        for j in range(i):
            total = fma(matrix[i, j], v[j], total)
            q[j] = fma(conj(matrix[i, j]), entry, q[j])
        q[i] = total
    overlap = overlap_beyond
    for i in range(size):
        overlap += real_dot(v[i], q[i], 0.0)
    overlap *= 0.5
    for i in range(size):
        entry = v[i]
        partner = fma(overlap, entry, -q[i])
        q[i] = partner
        for j in range(i):
            matrix[i, j] = fma(entry, conj(q[j]), fma(partner, conj(v[j]), matrix[i, j]))
        diagonal = real_dot(entry + entry, partner, real_part(matrix[i, i]))
        matrix[i, i] = element_of(matrix, diagonal)
    return overlap


@inlined
def extend_and_reflect(
    matrix: LaneArray, size: int, value: Lanes, v: LaneArray, q: LaneArray
) -> None:
    """M <- H (M ⊕ value) H, where v[size] is real. The zeros of the new row cost nothing."""
    last = real_part(v[size])
    partner = last * (reflect_hermitian(matrix, size, v, q, value * last * last) - value)
    for j in range(size):
        matrix[size, j] = conj(fma(last, q[j], partner * v[j]))
    matrix[size, size] = element_of(matrix, fma(last + last, partner, value))


@inlined
def reflect_rows(matrix: LaneArray, size: int, v: LaneArray) -> None:
    """M <- M H."""
    for i in range(size):
        overlap = element_of(matrix, 0.0)
        for j in range(size):
            overlap = fma(matrix[i, j], v[j], overlap)
        for j in range(size):
            matrix[i, j] = fma(-overlap, conj(v[j]), matrix[i, j])
