"""Whether matrices are positive, by a factorisation, which is far cheaper than eigenvalues."""

from fastpurity_kernels.compiler.options import inlined, kernel
from fastpurity_kernels.measures.loading import load_entry, load_lower, load_number, store_values
from fastpurity_kernels.simd.lane_types import COMPLEX, WIDTH, Array, LaneArray, Lanes, Mask
from fastpurity_kernels.simd.lanes import abs2, any_lane, conj, fma, real_part, splat, where
from fastpurity_kernels.simd.memory import empty


@inlined
def _is_positive(matrix: LaneArray, shift: Lanes) -> Mask:
    """Whether the matrix plus `shift` times I has positive pivots. Destroys the matrix."""
    positive = splat(0.0) == 0.0
    for k in range(len(matrix) - 1, -1, -1):
        pivot = real_part(matrix[k, k]) + shift
        positive &= pivot > 0.0
        inverse = -1.0 / pivot
        for i in range(k):
            factor = conj(matrix[k, i]) * inverse
            for j in range(i + 1):
                matrix[i, j] = fma(factor, matrix[k, j], matrix[i, j])
    return positive


@kernel
def are_positive(matrices: Array, places: Array, tolerances: Array, out: Array) -> None:
    """Whether each matrix, rearranged by `places`, has no eigenvalue below minus its tolerance."""
    matrix = empty(COMPLEX, places.shape)
    for first in range(0, len(out), WIDTH):
        load_lower(matrices, first, places, matrix)
        shift = load_number(tolerances, first, 0) + 1e-100  # An exact zero passes at tolerance 0.
        store_values(where(_is_positive(matrix, shift), 1.0, 0.0), first, out)


@kernel
def all_are_states(matrices: Array, tolerance: float, positive: bool) -> bool:
    """A fast screen: the facade finds out why one is not. `positive` False skips that test."""
    dim = matrices.shape[1]
    matrix = empty(COMPLEX, (dim, dim))
    for first in range(0, len(matrices), WIDTH):
        trace = splat(0.0)
        good = trace == 0.0
        for i in range(dim):
            for j in range(i + 1):
                matrix[i, j] = load_entry(matrices, first, i * dim + j)
                mirrored = conj(load_entry(matrices, first, j * dim + i))
                good &= abs2(matrix[i, j] - mirrored) <= tolerance * tolerance
            trace += real_part(matrix[i, i])
        if positive:
            good &= _is_positive(matrix, splat(tolerance))
        if any_lane(~(good & (abs(trace - 1.0) <= tolerance))):
            return False
    return True
