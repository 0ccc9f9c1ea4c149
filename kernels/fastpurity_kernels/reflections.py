"""Householder reflections I - v v†, with |v|² = 2, of the leading block of a matrix of lanes."""

from fastpurity_kernels.compiling import inlined
from fastpurity_kernels.simd.lane_types import LaneArray
from fastpurity_kernels.simd.lanes import conj, element_of, fma, real_dot, real_part, splat


@inlined
def reflect_hermitian(matrix: LaneArray, size: int, v: LaneArray, work: LaneArray) -> None:
    """M <- H M H on the lower triangle: one product with a vector, then a rank-2 update."""
    for i in range(size):
        entry = v[i]
        total = real_part(matrix[i, i]) * entry
        for j in range(i):
            total = fma(matrix[i, j], v[j], total)
            work[j] = fma(conj(matrix[i, j]), entry, work[j])
        work[i] = total
    overlap = splat(0.0)
    for i in range(size):
        overlap = real_dot(v[i], work[i], overlap)
    overlap *= 0.5
    for i in range(size):
        entry = v[i]
        partner = fma(overlap, entry, -work[i])
        work[i] = partner
        for j in range(i):
            matrix[i, j] = fma(entry, conj(work[j]), fma(partner, conj(v[j]), matrix[i, j]))
        diagonal = real_dot(entry + entry, partner, real_part(matrix[i, i]))
        matrix[i, i] = element_of(matrix, diagonal)


@inlined
def reflect_rows(matrix: LaneArray, size: int, v: LaneArray) -> None:
    """M <- M H."""
    for i in range(size):
        overlap = element_of(matrix, 0.0)
        for j in range(size):
            overlap = fma(matrix[i, j], v[j], overlap)
        for j in range(size):
            matrix[i, j] = fma(-overlap, conj(v[j]), matrix[i, j])
