"""Convert states to their Pauli and Gell-Mann vectors of expectation values, and back."""

import math

import numpy as np

from fastpurity_kernels.compiler.options import inlined, kernel, lean_kernel, routine
from fastpurity_kernels.simd.lane_types import Array


@routine
def _spread_bits(dim: int) -> Array:
    """For each i below `dim`, the number whose base-4 digits are the binary digits of i.

    The index 2 spread[i] + spread[j] of entry (i, j) then has one base-4 digit for each qubit.
    """
    spread = np.zeros(dim, np.int64)
    for i in range(1, dim):
        spread[i] = 4 * spread[i >> 1] + (i & 1)
    return spread


@inlined
def _on_each_qubit(entries: Array, to_pauli: bool) -> None:
    """Change each qubit's base-4 digit from matrix entries to Pauli components, or back.

    To Pauli: (ρ00, ρ01, ρ10, ρ11) -> (ρ00 + ρ11, ρ01 + ρ10, i (ρ01 - ρ10), ρ00 - ρ11).
    Back: (I, X, Y, Z) -> (I + Z, X - i Y, X + i Y, I - Z), which is twice the inverse.
    """
    step = 1
    while step < len(entries):
        for start in range(0, len(entries), 4 * step):
            for i in range(start, start + step):
                a, b = entries[i], entries[i + step]
                c, d = entries[i + 2 * step], entries[i + 3 * step]
                if to_pauli:
                    b, c = b + c, complex(c.imag - b.imag, b.real - c.real)
                else:
                    i_times_c = complex(-c.imag, c.real)
                    b, c = b - i_times_c, b + i_times_c
                entries[i], entries[i + step] = a + d, b
                entries[i + 2 * step], entries[i + 3 * step] = c, a - d
        step *= 4


@kernel
def pauli_vectors(states: Array, out: Array) -> None:
    """Fill `out` with r_P = Tr(ρ P), for each tensor product P of I, X, Y and Z."""
    dim = states.shape[1]
    spread, entries = _spread_bits(dim), np.empty(dim * dim, np.complex128)
    for index in range(len(out)):
        for i in range(dim):
            for j in range(dim):
                entries[2 * spread[i] + spread[j]] = states[index, i, j]
        _on_each_qubit(entries, True)
        for k in range(dim * dim):
            out[index, k] = entries[k].real


@kernel
def from_pauli_vectors(vectors: Array, out: Array) -> None:
    """Fill `out` with ρ = Σ r_P P / N, for each Pauli vector r."""
    dim = out.shape[1]
    spread, entries = _spread_bits(dim), np.empty(dim * dim, np.complex128)
    for index in range(len(out)):
        for k in range(dim * dim):
            entries[k] = vectors[index, k] / dim
        _on_each_qubit(entries, False)
        for i in range(dim):
            for j in range(dim):
                out[index, i, j] = entries[2 * spread[i] + spread[j]]


@lean_kernel
def gell_mann_vectors(states: Array, out: Array) -> None:
    """Fill `out` with r_a = Tr(ρ G_a), for the generalised Gell-Mann matrices G_a.

    Row k ≥ 1 of ρ gives the components from k² - 1 on: 2 Re ρ_kj and 2 Im ρ_kj for each j < k, and
    then √(2 / (k (k + 1))) (Σ_(j<k) ρ_jj - k ρ_kk).
    """
    for index in range(len(out)):
        above = states[index, 0, 0].real
        for k in range(1, states.shape[1]):
            start, own = k * k - 1, states[index, k, k].real
            for j in range(k):
                out[index, start + 2 * j] = 2.0 * states[index, k, j].real
                out[index, start + 2 * j + 1] = 2.0 * states[index, k, j].imag
            out[index, start + 2 * k] = (above - k * own) * math.sqrt(2.0 / (k * (k + 1)))
            above += own


@lean_kernel
def from_gell_mann_vectors(vectors: Array, out: Array) -> None:
    """Fill `out` with ρ = I / N + Σ r_a G_a / 2, for each Gell-Mann vector r."""
    dim = out.shape[1]
    for index in range(len(out)):
        later = 0.0
        for k in range(dim - 1, 0, -1):
            start = k * k - 1
            for j in range(k):
                real, imaginary = vectors[index, start + 2 * j], vectors[index, start + 2 * j + 1]
                out[index, k, j] = complex(0.5 * real, 0.5 * imaginary)
                out[index, j, k] = complex(0.5 * real, -0.5 * imaginary)
            # The k-th diagonal G_a adds `weight` to each ρ_jj with j < k, and -k `weight` to ρ_kk.
            weight = vectors[index, start + 2 * k] * math.sqrt(0.5 / (k * (k + 1)))
            out[index, k, k] = later - k * weight + 1.0 / dim
            later += weight
        out[index, 0, 0] = later + 1.0 / dim
