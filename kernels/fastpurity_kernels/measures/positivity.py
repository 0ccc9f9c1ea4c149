"""Test matrices for positivity by an L D L† factorisation, which is cheaper than eigenvalues."""

from fastpurity_kernels.compiler.options import inlined, kernel
from fastpurity_kernels.measures.loading import load_entry, load_lower, load_number, store_values
from fastpurity_kernels.simd.lane_types import COMPLEX, WIDTH, Array, LaneArray, Lanes, Mask
from fastpurity_kernels.simd.lanes import (
    abs2,
    any_lane,
    conj,
    element_of,
    fma,
    imag_part,
    real_dot,
    real_part,
    splat,
    where,
)
from fastpurity_kernels.simd.memory import empty

NEGATIVE, DOUBTFUL, POSITIVE = range(3)
ABOVE_ZERO = 1e-100  # Added to each pivot, so that an exact zero passes at tolerance 0.


@inlined
def is_positive(matrix: LaneArray, shift: Lanes, work: LaneArray) -> Mask:
    """Whether A = matrix + shift I is positive definite: whether all pivots D_i are positive.

    Row by row, `work` becomes W = L D, with -1 / D_i on its diagonal. Its extra row is scratch.
    The factorisation stops once every lane has failed.
    """
    positive, row = splat(0.0) == 0.0, work[len(matrix)]
    # W_ij = A_ij - Σ_(k<j) W_ik conj(W_jk) / D_k,  D_i = A_ii - Σ_(j<i) |W_ij|² / D_j
    for i in range(len(matrix)):
        pivot = real_part(matrix[i, i]) + (shift + ABOVE_ZERO)
        for j in range(i):
            entry = matrix[i, j]
            for k in range(j):
                entry = fma(row[k], conj(work[j, k]), entry)
            work[i, j], row[j] = entry, entry * real_part(work[j, j])
            pivot = real_dot(entry, row[j], pivot)
        positive &= pivot > 0.0
        if not any_lane(positive):
            break
        work[i, i] = element_of(work, -1.0 / pivot)
    return positive


@kernel
def verdicts(
    matrices: Array, rows: Array, columns: Array, tight: Array, loose: float, out: Array
) -> None:
    """Fill `out` with a verdict on the minimum eigenvalue of each matrix that `load_lower` loads.

    It is POSITIVE above -`tight`, else DOUBTFUL above -`loose`, and else NEGATIVE. `tight` has one
    entry for all matrices, or one for each. With `loose` 0, no verdict is DOUBTFUL.
    """
    dim = len(rows)
    matrix, work = empty(COMPLEX, (dim, dim)), empty(COMPLEX, (dim + 1, dim))
    for first in range(0, len(out), WIDTH):
        load_lower(matrices, first, rows, columns, matrix)
        positive = is_positive(matrix, load_number(tight, first, 0), work)
        otherwise = splat(float(NEGATIVE))
        if loose and any_lane(~positive):
            otherwise = where(is_positive(matrix, splat(loose), work), float(DOUBTFUL), otherwise)
        store_values(where(positive, float(POSITIVE), otherwise), first, out)


@kernel
def all_are_states(matrices: Array, tolerance: float, negativity: float, slack: Array) -> bool:
    """Whether all matrices are states. This is a fast screen: the caller finds out what is wrong.

    Each must be Hermitian and of trace 1 within `tolerance`, and have no eigenvalue below
    -`negativity`. A `negativity` of 0 skips the test of the eigenvalues. `slack` is added to both
    limits, and has one entry for all matrices, or one for each.
    """
    dim = matrices.shape[1]
    matrix, work = empty(COMPLEX, (dim, dim)), empty(COMPLEX, (dim + 1, dim))
    for first in range(0, len(matrices), WIDTH):
        trace, off_diagonal = splat(0.0), splat(0.0)
        extra = load_number(slack, first, 0) if len(slack) > 1 else splat(slack[0])
        good, allowed = trace == 0.0, extra + tolerance
        for i in range(dim):
            for j in range(i):
                matrix[i, j] = entry = load_entry(matrices, first, i * dim + j)
                mirrored = conj(load_entry(matrices, first, j * dim + i))
                good &= abs2(entry - mirrored) <= allowed * allowed
                off_diagonal = real_dot(entry, entry, off_diagonal)
            matrix[i, i] = entry = load_entry(matrices, first, i * dim + i)
            good &= abs(imag_part(entry)) <= 0.5 * allowed
            trace += real_part(entry)
        if negativity:
            # The eigenvalues of a diagonal matrix are its entries, so `tolerance` bounds them too.
            shift = where(off_diagonal > 0.0, extra + negativity, min(negativity, tolerance))
            good &= is_positive(matrix, shift, work)
        if any_lane(~(good & (abs(trace - 1.0) <= allowed))):
            return False
    return True
