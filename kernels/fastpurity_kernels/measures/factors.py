"""Concurrence and fidelity, from singular values instead of square roots of eigenvalues.

With ρ = L L† and σ = M M†, both need the singular values of M† L, σ being the spin flip of ρ for
the concurrence. They come out to a few ulp even when they are zero, where the root of a rounded
eigenvalue would be 1e-8.
"""

from fastpurity_kernels.compiler.options import inlined, kernel
from fastpurity_kernels.linalg.singular_values import solve_singular
from fastpurity_kernels.measures.loading import load_number, load_whole, store_values
from fastpurity_kernels.simd.lane_types import COMPLEX, REAL, WIDTH, Array, LaneArray, Lanes
from fastpurity_kernels.simd.lanes import (
    abs2,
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


@inlined
def _next_column(state: LaneArray, noise: Lanes, column: LaneArray) -> None:
    """The next column of Cholesky's method, from the largest pivot.

    A pivot below the noise is the rounding of a zero eigenvalue, and its root must not enter L.
    """
    dim, pivot, chosen = len(state), splat(-1.0), splat(0.0)
    for k in range(dim):
        larger = real_part(state[k, k]) > pivot
        pivot, chosen = (
            where(larger, real_part(state[k, k]), pivot),
            where(larger, float(k), chosen),
        )
        for i in range(dim):
            column[i] = where(larger, state[i, k], column[i]) if k else state[i, 0]
    # In a state no entry exceeds the pivot. In a rounded one it may, and must not blow up.
    largest = splat(0.0)
    for i in range(dim):
        largest = maximum(abs2(column[i]), largest)
    scale = where(pivot > noise, sqrt(pivot / largest), 0.0)
    for i in range(dim):
        column[i] *= scale
        # What rounding leaves of the pivot could exceed a later one that is small and exact.
        state[i, i] *= where(chosen == float(i), 0.0, 1.0)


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
    least = maximum(load_number(noise, first, 0), 1e-150)  # Its square must not underflow.
    for k in range(len(state)):
        if k:
            _subtract_projector(state, columns[k - 1])
        _next_column(state, least, columns[k])


@inlined
def _within_0_and_1(value: Lanes) -> Lanes:
    return where(value < 0.0, 0.0, where(value > 1.0, 1.0, value))


@inlined
def _flipped_overlaps(columns: LaneArray, overlaps: LaneArray) -> None:
    """Lᵀ (Y ⊗ Y) L, which is symmetric."""
    for i in range(4):
        for j in range(i + 1):
            a, b = columns[i], columns[j]
            overlap = fma(a[1], b[2], a[2] * b[1]) - fma(a[0], b[3], a[3] * b[0])
            overlaps[i, j] = overlaps[j, i] = overlap


@kernel
def concurrences(states: Array, noise: Array, out: Array) -> None:
    matrix, columns = empty(COMPLEX, (4, 4)), empty(COMPLEX, (4, 4))
    s, squares = empty(REAL, (8,)), empty(REAL, (8,))
    for first in range(0, len(out), WIDTH):
        _factor(states, noise, first, matrix, columns)
        _flipped_overlaps(columns, matrix)
        solve_singular(matrix, columns[0], s, squares)
        store_values(_within_0_and_1(s[0] - s[1] - s[2] - s[3]), first, out)


@inlined
def _overlaps(left: LaneArray, right: LaneArray, out: LaneArray) -> None:
    for i in range(len(left)):
        for j in range(len(right)):
            total = element_of(out, 0.0)
            for k in range(len(left)):
                total = fma(conj(left[i, k]), right[j, k], total)
            out[i, j] = total


@kernel
def root_fidelities(rho: Array, rho_noise: Array, sigma: Array, noise: Array, out: Array) -> None:
    dim = rho.shape[1]
    scratch, reals = empty(COMPLEX, (3, dim, dim)), empty(REAL, (2, 2 * dim))
    for first in range(0, len(out), WIDTH):
        for side in range(2):
            states, least = (sigma, noise) if side else (rho, rho_noise)
            _factor(states, least, first, scratch[2], scratch[side])
        _overlaps(scratch[1], scratch[0], scratch[2])
        solve_singular(scratch[2], scratch[0, 0], reals[0], reals[1])
        norm = splat(0.0)
        for k in range(dim):
            norm += reals[0, k]
        store_values(_within_0_and_1(norm), first, out)
