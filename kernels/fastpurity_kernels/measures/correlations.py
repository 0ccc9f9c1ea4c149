"""Measures from the singular values of a state's correlation matrix, which is real."""

import math

from fastpurity_kernels.compiler.options import inlined, kernel
from fastpurity_kernels.linalg.eigenvalues import solve_hermitian
from fastpurity_kernels.linalg.singular_values import solve_singular
from fastpurity_kernels.measures.loading import load_entry, load_number, store_values
from fastpurity_kernels.simd.lane_types import REAL, WIDTH, Array, LaneArray
from fastpurity_kernels.simd.lanes import fma, imag_part, real_part, splat, sqrt, where
from fastpurity_kernels.simd.memory import empty

_TSIRELSON = 2.0 * math.sqrt(2.0)


@kernel
def realignment_norms(
    states: Array, rows: Array, columns: Array, swapped: Array, out: Array
) -> None:
    """Fill `out` with the trace norm of each realigned matrix R.

    R[i, j] is the state's flat entry `rows[i] + columns[j]`, and R has no more rows than columns.
    Let S be the permutation of R's columns that transposes their subsystem, so that `swapped` is
    `columns` permuted by S. The real matrix Re R - (Im R) S is R in orthonormal bases of Hermitian
    operators: it has the same singular values, at a quarter of the arithmetic.
    """
    size = len(rows)
    matrix, reals = empty(REAL, (size + 1, len(columns))), empty(REAL, (2, 2 * size))
    for first in range(0, len(out), WIDTH):
        for i in range(size):
            for j in range(len(columns)):
                real = load_number(states, first, 2 * (rows[i] + columns[j]))
                matrix[i, j] = real - load_number(states, first, 2 * (rows[i] + swapped[j]) + 1)
        solve_singular(matrix[:size], matrix[size], reals[0], reals[1])
        total = splat(0.0)
        for k in range(size):
            total += reals[0, k]
        store_values(total, first, out)


@inlined
def _load_correlations(states: Array, first: int, t: LaneArray) -> None:
    """Fill `t` with t[i, j] = Tr(ρ σ_i ⊗ σ_j) / 2 of two qubits, for σ = X, Y and Z."""
    # ρ[i, j] is the flat entry 4 i + j. Only the lower triangle is read.
    outer, inner = load_entry(states, first, 12), load_entry(states, first, 9)
    left = load_entry(states, first, 8) - load_entry(states, first, 13)
    right = load_entry(states, first, 4) - load_entry(states, first, 14)
    even = load_entry(states, first, 0) + load_entry(states, first, 15)
    odd = load_entry(states, first, 5) + load_entry(states, first, 10)
    t[0, 0], t[0, 1], t[0, 2] = real_part(outer + inner), imag_part(outer - inner), real_part(left)
    t[1, 0], t[1, 1], t[1, 2] = imag_part(outer + inner), real_part(inner - outer), imag_part(left)
    t[2, 0], t[2, 1], t[2, 2] = real_part(right), imag_part(right), 0.5 * real_part(even - odd)


@kernel
def chsh_values(states: Array, out: Array) -> None:
    """Fill `out` with the maximum CHSH value of each two-qubit state (Horodecki et al. 1995).

    It is 2 √(s₁² + s₂²), for the two largest singular values of Tr(ρ σ_i ⊗ σ_j).
    """
    t, gram, scratch = empty(REAL, (3, 3)), empty(REAL, (3, 3)), empty(REAL, (4, 3))
    for first in range(0, len(out), WIDTH):
        _load_correlations(states, first, t)
        for i in range(3):
            for j in range(i + 1):
                gram[i, j] = fma(t[i, 0], t[j, 0], fma(t[i, 1], t[j, 1], t[i, 2] * t[j, 2]))
        solve_hermitian(gram, scratch[:2], scratch[2], scratch[3])
        # The eigenvalues of t tᵀ are s² / 4.
        value = 4.0 * sqrt(abs(scratch[2, 0] + scratch[2, 1]))
        store_values(where(value > _TSIRELSON, _TSIRELSON, value), first, out)
