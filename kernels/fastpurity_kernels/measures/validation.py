"""A fast screen for matrices that are not states. The facade finds out why."""

from fastpurity_kernels.compiler.options import inlined, kernel
from fastpurity_kernels.measures.loading import load_entry
from fastpurity_kernels.simd.lane_types import COMPLEX, WIDTH, Array, LaneArray, Mask
from fastpurity_kernels.simd.lanes import abs2, any_lane, conj, fma, real_part, splat
from fastpurity_kernels.simd.memory import empty


@inlined
def _is_positive(matrix: LaneArray, tolerance: float) -> Mask:
    """Whether the matrix plus `tolerance` times I has positive pivots. Destroys the matrix."""
    positive = splat(0.0) == 0.0
    for k in range(len(matrix) - 1, -1, -1):
        pivot = real_part(matrix[k, k]) + tolerance
        positive &= pivot > 0.0
        inverse = -1.0 / pivot
        for i in range(k):
            factor = conj(matrix[k, i]) * inverse
            for j in range(i + 1):
                matrix[i, j] = fma(factor, matrix[k, j], matrix[i, j])
    return positive


@kernel
def all_are_states(numbers: Array, dim: int, tolerance: float) -> bool:
    matrix, size = empty(COMPLEX, (dim, dim)), dim * dim
    for first in range(0, len(numbers) // (2 * size), WIDTH):
        trace = splat(0.0)
        good = trace == 0.0
        for i in range(dim):
            for j in range(i + 1):
                matrix[i, j] = load_entry(numbers, size, first, i * dim + j)
                mirrored = conj(load_entry(numbers, size, first, j * dim + i))
                good &= abs2(matrix[i, j] - mirrored) <= tolerance * tolerance
            trace += real_part(matrix[i, i])
        if any_lane(~(good & (abs(trace - 1.0) <= tolerance) & _is_positive(matrix, tolerance))):
            return False
    return True
