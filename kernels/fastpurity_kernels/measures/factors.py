"""Concurrence and fidelity, from singular values instead of square roots of eigenvalues.

With ρ = L L† and σ = M M†, both need the singular values of M† L, σ being the spin flip of ρ for
the concurrence. They come out to a few ulp even when they are zero, where the root of a rounded
eigenvalue would be 1e-8.
"""

from fastpurity_kernels.compiler.options import inlined, kernel
from fastpurity_kernels.linalg.eigenvalues import solve_hermitian
from fastpurity_kernels.measures.loading import load_number, load_whole, store_values
from fastpurity_kernels.simd.lane_types import COMPLEX, REAL, WIDTH, Array, LaneArray, Lanes
from fastpurity_kernels.simd.lanes import (
    abs2,
    any_lane,
    conj,
    element_of,
    fma,
    maximum,
    real_part,
    splat,
    sqrt,
    where,
)
from fastpurity_kernels.simd.memory import empty

# A squared singular value above this share of the largest keeps its root to about 1e-13. The
# squares are the eigenvalues of a matrix of half the size, so the fidelity tries them first.
_LEAST_SQUARE = 1e-6


@inlined
def _next_column(state: LaneArray, noise: Lanes, column: LaneArray) -> None:
    """The next column of Cholesky's method, from the largest pivot.

    A pivot below the noise is the rounding of a zero eigenvalue, and its root must not enter L.
    """
    dim, pivot = len(state), splat(-1.0)
    for k in range(dim):
        larger = real_part(state[k, k]) > pivot
        pivot = where(larger, real_part(state[k, k]), pivot)
        for i in range(dim):
            column[i] = where(larger, state[i, k], column[i]) if k else state[i, 0]
    # In a state no entry exceeds the pivot. In a rounded one it may, and must not blow up.
    largest = splat(0.0)
    for i in range(dim):
        largest = maximum(abs2(column[i]), largest)
    scale = where(pivot > noise, sqrt(pivot / largest), 0.0)
    for i in range(dim):
        column[i] *= scale


@inlined
def _subtract_projector(state: LaneArray, column: LaneArray) -> None:
    for i in range(len(state)):
        for j in range(i + 1):
            state[i, j] = entry = fma(-column[i], conj(column[j]), state[i, j])
            state[j, i] = conj(entry)


@inlined
def _factor(states: Array, noise: Array, first: int, state: LaneArray, columns: LaneArray) -> None:
    """The rows of `columns` become the columns of L. `state` is scratch."""
    load_whole(states, first, state)
    least = load_number(noise, first, 0)
    for k in range(len(state)):
        if k:
            _subtract_projector(state, columns[k - 1])
        _next_column(state, least, columns[k])


@inlined
def _clear(dilation: LaneArray) -> None:
    """The eigenvalues of [[0, T†], [T, 0]] are plus and minus the singular values of T."""
    for i in range(len(dilation)):
        for j in range(i + 1):
            dilation[i, j] = element_of(dilation, 0.0)


@inlined
def _within_0_and_1(value: Lanes) -> Lanes:
    return where(value < 0.0, 0.0, where(value > 1.0, 1.0, value))


@inlined
def _flipped_overlaps(columns: LaneArray, dilation: LaneArray) -> None:
    """T = Lᵀ (Y ⊗ Y) L, which is symmetric."""
    for i in range(4):
        for j in range(i + 1):
            a, b = columns[i], columns[j]
            overlap = fma(a[1], b[2], a[2] * b[1]) - fma(a[0], b[3], a[3] * b[0])
            dilation[4 + i, j] = dilation[4 + j, i] = overlap


@kernel
def concurrences(states: Array, noise: Array, out: Array) -> None:
    state, columns = empty(COMPLEX, (4, 4)), empty(COMPLEX, (4, 4))
    dilation, vectors = empty(COMPLEX, (8, 8)), empty(COMPLEX, (2, 8))
    s, squares = empty(REAL, (8,)), empty(REAL, (8,))
    for first in range(0, len(out), WIDTH):
        _factor(states, noise, first, state, columns)
        _clear(dilation)
        _flipped_overlaps(columns, dilation)
        solve_hermitian(dilation, vectors, s, squares)
        store_values(_within_0_and_1(s[0] - s[1] - s[2] - s[3]), first, out)


@inlined
def _overlaps(left: LaneArray, right: LaneArray, out: LaneArray, lower_only: bool) -> None:
    for i in range(len(left)):
        for j in range(i + 1 if lower_only else len(right)):
            total = element_of(out, 0.0)
            for k in range(len(left)):
                total = fma(conj(left[i, k]), right[j, k], total)
            out[i, j] = total


@inlined
def _last_weight(columns: LaneArray) -> Lanes:
    """The squared length of L's last column, which is about the state's least eigenvalue."""
    total = splat(0.0)
    for i in range(len(columns)):
        total += abs2(columns[len(columns) - 1, i])
    return total


@kernel
def root_fidelities(rho: Array, rho_noise: Array, sigma: Array, noise: Array, out: Array) -> None:
    dim = rho.shape[1]
    scratch, dilation = empty(COMPLEX, (3, dim, dim)), empty(COMPLEX, (2 * dim, 2 * dim))
    vectors, reals = empty(COMPLEX, (2, 2 * dim)), empty(REAL, (2, 2 * dim))
    overlaps, gram, squares = scratch[2], scratch[0], empty(REAL, (2, dim))
    for first in range(0, len(out), WIDTH):
        for side in range(2):
            states, least = (sigma, noise) if side else (rho, rho_noise)
            _factor(states, least, first, scratch[2], scratch[side])
        _overlaps(scratch[1], scratch[0], overlaps, False)
        norm, total = splat(0.0), splat(0.0)
        by_squares = _last_weight(scratch[0]) * _last_weight(scratch[1]) > _LEAST_SQUARE
        if any_lane(by_squares):
            _overlaps(overlaps, overlaps, gram, True)
            solve_hermitian(gram, vectors, squares[0], squares[1])
            by_squares &= squares[0, dim - 1] > _LEAST_SQUARE * squares[0, 0]
            for k in range(dim):
                norm += sqrt(squares[0, k])
        if any_lane(~by_squares):
            _clear(dilation)
            for i in range(dim):
                for j in range(dim):
                    dilation[dim + i, j] = overlaps[i, j]
            solve_hermitian(dilation, vectors, reals[0], reals[1])
            for k in range(dim):
                total += reals[0, k]
        norm = where(by_squares, norm, total)
        store_values(_within_0_and_1(norm), first, out)
