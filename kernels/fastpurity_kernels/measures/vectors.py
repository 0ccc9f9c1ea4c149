"""States as Pauli and Gell-Mann vectors, and back."""

import math

import numpy as np

from fastpurity_kernels.compiler.options import inlined, kernel, lean_kernel, routine
from fastpurity_kernels.simd.lane_types import Array


@routine
def _spread_bits(dim: int) -> Array:
    """Entry (i, j) goes to place 2 spread[i] + spread[j], with a base-4 digit for each qubit."""
    spread = np.zeros(dim, np.int64)
    for i in range(1, dim):
        spread[i] = 4 * spread[i >> 1] + (i & 1)
    return spread


@inlined
def _on_each_qubit(entries: Array, to_pauli: bool) -> None:
    step = 1
    while step < len(entries):
        for start in range(0, len(entries), 4 * step):
            for i in range(start, start + step):
                a, b = entries[i], entries[i + step]
                c, d = entries[i + 2 * step], entries[i + 3 * step]
                if to_pauli:
                    b, c = b + c, complex(c.imag - b.imag, b.real - c.real)
                else:
                    turned = complex(-c.imag, c.real)
                    b, c = b - turned, b + turned
                entries[i], entries[i + step] = a + d, b
                entries[i + 2 * step], entries[i + 3 * step] = c, a - d
        step *= 4


@kernel
def pauli_vectors(states: Array, out: Array) -> None:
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
    dim = out.shape[1]
    for index in range(len(out)):
        later = 0.0
        for k in range(dim - 1, 0, -1):
            start = k * k - 1
            for j in range(k):
                real, imaginary = vectors[index, start + 2 * j], vectors[index, start + 2 * j + 1]
                out[index, k, j] = complex(0.5 * real, 0.5 * imaginary)
                out[index, j, k] = complex(0.5 * real, -0.5 * imaginary)
            weight = vectors[index, start + 2 * k] * math.sqrt(0.5 / (k * (k + 1)))
            out[index, k, k] = later - k * weight + 1.0 / dim
            later += weight
        out[index, 0, 0] = later + 1.0 / dim
