"""Concurrence and fidelity, from singular values instead of square roots of eigenvalues.

With Cholesky factors ρ = L L† and σ = M M†, both need the singular values s_0 ≥ s_1 ≥ … of M† L.
For the concurrence, σ is the spin flip (Y ⊗ Y) conj(ρ) (Y ⊗ Y). The s_k come out to a few ulp even
when they are zero, where the root of a rounded eigenvalue would be 1e-8.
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
    """Fill `column` with the next column of L, by Cholesky's method with diagonal pivoting.

    `state` is the remainder A of ρ. With A[k, k] its largest diagonal entry, the column is
    A[:, k] / √A[k, k]. A pivot below the noise is a rounded zero, and gives a column of zeros.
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
    # The scale √pivot / max |A[i, k]| is 1 / √pivot for a positive A, whose largest entry is the
    # pivot. Rounding can make another entry larger, and the column must then stay bounded.
    largest = splat(0.0)
    for i in range(dim):
        largest = maximum(abs2(column[i]), largest)
    scale = where(pivot > noise, sqrt(pivot / largest), 0.0)
    for i in range(dim):
        column[i] *= scale
        # Clear the pivot, or its rounding residue could beat a later one that is small and exact.
        state[i, i] *= where(chosen == float(i), 0.0, 1.0)


@inlined
def _subtract_projector(state: LaneArray, column: LaneArray) -> None:
    """A <- A - column column†, in both triangles."""
    for i in range(len(state)):
        for j in range(i + 1):
            state[i, j] = entry = fma(-column[i], conj(column[j]), state[i, j])
            state[j, i] = conj(entry)


@inlined
def _factor(states: Array, noise: Array, first: int, state: LaneArray, columns: LaneArray) -> None:
    """The rows of `columns` become the columns of L. `state` is scratch."""
    load_whole(states, first, state)
    cutoff = maximum(load_number(noise, first, 0), 1e-150)  # Its square must not underflow.
    for k in range(len(state)):
        if k:
            _subtract_projector(state, columns[k - 1])
        _next_column(state, cutoff, columns[k])


@inlined
def _within_0_and_1(value: Lanes) -> Lanes:
    return where(value < 0.0, 0.0, where(value > 1.0, 1.0, value))


@inlined
def _flipped_overlaps(columns: LaneArray, overlaps: LaneArray) -> None:
    """Fill `overlaps` with the symmetric M† L = Lᵀ (Y ⊗ Y) L, where M = (Y ⊗ Y) conj(L)."""
    for i in range(4):
        for j in range(i + 1):
            a, b = columns[i], columns[j]
            overlap = fma(a[1], b[2], a[2] * b[1]) - fma(a[0], b[3], a[3] * b[0])
            overlaps[i, j] = overlaps[j, i] = overlap


@kernel
def concurrences(states: Array, noise: Array, out: Array) -> None:
    """Fill `out` with Wootters' concurrence of two qubits, max(0, s_0 - s_1 - s_2 - s_3)."""
    matrix, columns = empty(COMPLEX, (4, 4)), empty(COMPLEX, (4, 4))
    s, squares = empty(REAL, (8,)), empty(REAL, (8,))
    for first in range(0, len(out), WIDTH):
        _factor(states, noise, first, matrix, columns)
        _flipped_overlaps(columns, matrix)
        solve_singular(matrix, columns[0], s, squares)
        store_values(_within_0_and_1(s[0] - s[1] - s[2] - s[3]), first, out)


@inlined
def _overlaps(left: LaneArray, right: LaneArray, out: LaneArray) -> None:
    """Fill `out` with M† L, where the rows of `left` and `right` are the columns of M and L."""
    for i in range(len(left)):
        for j in range(len(right)):
            total = element_of(out, 0.0)
            for k in range(len(left)):
                total = fma(conj(left[i, k]), right[j, k], total)
            out[i, j] = total


@kernel
def root_fidelities(rho: Array, rho_noise: Array, sigma: Array, noise: Array, out: Array) -> None:
    """Fill `out` with Tr √(√ρ σ √ρ) = Σ s_k. `noise` is that of `sigma`."""
    dim = rho.shape[1]
    scratch, reals = empty(COMPLEX, (3, dim, dim)), empty(REAL, (2, 2 * dim))
    for first in range(0, len(out), WIDTH):
        for side in range(2):
            states, cutoff = (sigma, noise) if side else (rho, rho_noise)
            _factor(states, cutoff, first, scratch[2], scratch[side])
        _overlaps(scratch[1], scratch[0], scratch[2])
        solve_singular(scratch[2], scratch[0, 0], reals[0], reals[1])
        norm = splat(0.0)
        for k in range(dim):
            norm += reals[0, k]
        store_values(_within_0_and_1(norm), first, out)
